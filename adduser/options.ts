// The command line. The manual page is made from it too.
import { Command } from 'commander';
import { Failure } from '../text/failure.ts';

/** The options of adduser(8) that are passed on, each with its value's name and a summary. */
const ADDUSER_OPTIONS = {
  home: ['DIR', 'Use this home folder, which must be new or empty'],
  uid: ['ID', 'Use this user ID'],
  firstuid: ['ID', 'Pick a user ID from this one up'],
  lastuid: ['ID', 'Pick a user ID up to this one'],
  gecos: ['TEXT', 'Describe the account'],
  ingroup: ['GROUP', 'Use this primary group; the account still joins novaboot'],
  gid: ['ID', 'The same, by number'],
} as const;

export type AccountOptions = Partial<Record<keyof typeof ADDUSER_OPTIONS, string>>;

export interface AdduserOptions extends AccountOptions {
  readonly key?: string;
  readonly adminId: string;
  readonly config?: string;
  readonly inLab?: string;
  readonly netif?: string;
  readonly setNetif?: string;
  readonly purge?: true;
  readonly dryRun?: true;
}

const NEW_ACCOUNT = ['key', 'adminId', 'config', ...Object.keys(ADDUSER_OPTIONS)];

/** Each task but the last is chosen by the flag of its name. */
const TASKS = {
  setupHost: { synopsis: '--setup-host [--dry-run]', takes: ['dryRun'] },
  reviewAccounts: { synopsis: '--review-accounts', takes: [] as string[] },
  reloadSshd: { synopsis: '--reload-sshd', takes: [] as string[] },
  setNetif: { synopsis: '--set-netif=INTERFACE BOARD', takes: [] as string[] },
  remove: { synopsis: '--remove [--purge] BOARD|LAB', takes: ['purge'] },
  leave: { synopsis: '[--in-lab=LAB] --leave BOARD', takes: ['inLab'] },
  join: { synopsis: '--in-lab=LAB --join BOARD', takes: ['inLab'] },
  lab: { synopsis: '--lab --key FILE|- [OPTION...] LAB', takes: NEW_ACCOUNT },
  board: {
    synopsis: '[--in-lab=LAB] [--key FILE|-] [--netif=INTERFACE] [OPTION...] BOARD',
    takes: [...NEW_ACCOUNT, 'inLab', 'netif'],
  },
};

export type Task = keyof typeof TASKS;

export const SYNOPSES = Object.values(TASKS)
  .map(({ synopsis }) => synopsis)
  .reverse();

export function commandLine(): Command {
  const command = new Command('adduser-novaboot')
    .description('Make and retire the accounts of shared boards and labs')
    .usage(SYNOPSES.join('\n       adduser-novaboot '))
    .argument('[ACCOUNT]')
    .option('--key <FILE>', "Read the admin's public keys from FILE, or from stdin for -")
    .option('--admin-id <NAME>', "The admin's user name", 'admin')
    .option('--config <FILE>', 'Copy FILE to ~/.novaboot-shell, with the name for each ACCOUNT')
    .option('--netif <INTERFACE>', 'Serve DHCP and TFTP on INTERFACE, to this board alone')
    .option('--set-netif <INTERFACE>', 'The same for an existing board')
    .option('--lab', 'Make a lab: an account whose keys open all its boards')
    .option('--in-lab <LAB>', 'Make the board in this lab, where it needs no key of its own')
    .option('--join', 'With --in-lab: take in an existing board')
    .option('--leave', 'Take a board out of its lab')
    .option('--remove', 'Switch a free board off and retire it, or retire an empty lab')
    .option('--purge', 'With --remove: also delete the home folder and the uploads');
  for (const [name, [value, summary]] of Object.entries(ADDUSER_OPTIONS)) {
    command.option(`--${name} <${value}>`, summary);
  }
  return command
    .option('--setup-host', 'Install the group, the units, the sudo rules and the sshd settings')
    .option(
      '--review-accounts',
      "Close all accounts' files, and name defaults that apply; --setup-host does too",
    )
    .option('--reload-sshd', 'Have sshd read its settings, and wait until it takes logins again')
    .option('--dry-run', 'With --setup-host: only show what it would do')
    .helpOption('-h, --help', 'Print this help')
    .configureOutput({
      outputError: (text, write) =>
        write(`adduser-novaboot: ${text.replace('error: ', '').trim().replace('\n', ' ')}\n`),
    });
}

export function accountOptionsOf(options: AdduserOptions): AccountOptions {
  return Object.fromEntries(Object.entries(options).filter(([name]) => name in ADDUSER_OPTIONS));
}

/** `name` is empty for a task that takes none. */
export function readCommandLine(): { task: Task; name: string; options: AdduserOptions } {
  const command = commandLine().parse();
  const options = command.opts<AdduserOptions>();
  const [name = ''] = command.args;
  const given = Object.keys(options).filter((key) => command.getOptionValueSource(key) === 'cli');
  const task = (Object.keys(TASKS) as Task[]).find((flag) => given.includes(flag)) ?? 'board';
  const { synopsis, takes } = TASKS[task];
  const takesName = /(BOARD|LAB)$/.test(synopsis);
  const isComplete = (name !== '') === takesName && (task !== 'join' || options.inLab);
  const hasEmpty = [options.inLab, options.netif].includes('');
  if (!isComplete || hasEmpty || given.some((key) => ![task, ...takes].includes(key))) {
    throw new Failure(`usage: ${synopsis}; --help has the other forms`);
  }
  return { task, name, options };
}
