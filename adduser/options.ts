// The command line. The manual page is made from it too.
import { Command } from 'commander';

/** These go to adduser(8), each with its value's name and a summary. */
export const ADDUSER_OPTIONS = {
  home: ['DIR', 'Use this home folder, which must be new or empty'],
  uid: ['ID', 'Use this user ID'],
  firstuid: ['ID', 'Pick a user ID from this one up'],
  lastuid: ['ID', 'Pick a user ID up to this one'],
  gecos: ['TEXT', 'Describe the account'],
  ingroup: ['GROUP', 'Use this primary group; the account still joins novaboot'],
  gid: ['ID', 'The same, by number'],
} as const;

export type Options = Partial<Record<keyof typeof ADDUSER_OPTIONS | 'key', string>> & {
  adminId: string;
  setupHost?: true;
  dryRun?: true;
};

export const SYNOPSES = ['--key FILE|- [OPTION...] ACCOUNT', '--setup-host [--dry-run]'];

export function commandLine(): Command {
  const command = new Command('adduser-novaboot')
    .description('Make the account of a shared board, or set this server up for such accounts')
    .usage(SYNOPSES.join('\n       adduser-novaboot '))
    .argument('[ACCOUNT]')
    .option('--key <FILE>', "Read the admin's public keys from FILE, or from stdin for -")
    .option('--admin-id <NAME>', "The admin's user name", 'admin');
  for (const [name, [value, summary]] of Object.entries(ADDUSER_OPTIONS)) {
    command.option(`--${name} <${value}>`, summary);
  }
  return command
    .option('--setup-host', 'Install the group, the units, the sudo rule and the sshd settings')
    .option('--dry-run', 'With --setup-host: only show what it would do')
    .helpOption('-h, --help', 'Print this help')
    .configureOutput({
      outputError: (text, write) =>
        write(`adduser-novaboot: ${text.replace('error: ', '').trim().replace('\n', ' ')}\n`),
    });
}
