// Every option is declared here, once. Parsing, help, the manual page and completion follow.
import { SERVER_OPTIONS as server } from '../../shell/protocol.ts';
import type { OptionSyntax, OptionTable } from '../../text/getopt.ts';

type Role = 'connection' | 'bootloader';

export interface OptionSpec extends OptionSyntax {
  readonly summary: string;
  /** Values add up, in order, instead of the last one winning. */
  readonly repeats?: true;
  /** The option gives the console, and so excludes all others that do; or it writes a boot file. */
  readonly role?: Role;
}

type Group = Readonly<Record<string, OptionSpec>>;

const GENERAL = {
  config: { aliases: ['c'], value: 'FILE', summary: 'Read only this configuration file' },
  target: { aliases: ['t'], value: 'NAME', summary: 'Use the options of a named target' },
  'dump-config': { summary: 'Print the configuration as Perl, and exit' },
  debug: { summary: 'Trace commands, phases and typed text on stderr' },
  'json-lines': { summary: 'Serve the library to another program, on stdin and stdout' },
  h: { summary: 'Print short help' },
  help: { summary: 'Print every option' },
  man: { summary: 'Show the manual page' },
  version: { summary: 'Print the version' },
} as const satisfies Group;

const LAB = {
  ssh: {
    value: '[USER@]HOST[,...]',
    role: 'connection',
    summary: 'Use a lab board, or the first free one of a pool',
  },
  status: { summary: 'Print the state of the --ssh boards, and exit' },
  wait: { value: 'SECONDS', summary: 'Give up if no board is ours in time' },
  json: { summary: 'Print that state as JSON' },
  tag: { value: 'NAME', repeats: true, summary: 'Take only a board with this tag' },
  hold: {
    value: 'COMMAND',
    bare: '',
    summary: 'Keep the board while COMMAND, or a shell, runs here',
  },
  forward: {
    value: 'PORT:NAME',
    repeats: true,
    summary: "Offer the board's stream NAME on a loopback port",
  },
} as const satisfies Group;

const MODULES = {
  append: { aliases: ['a'], value: 'TEXT', repeats: true, summary: 'Add to the first load line' },
  kernel: { aliases: ['k'], value: 'FILE', summary: 'Replace the file of the first load line' },
  root: { value: 'PATH', summary: 'Boot this disk image, folder or archive; / is this machine' },
  modules: { value: 'DIR', summary: "Give the system this folder's kernel modules" },
  overlay: { value: 'DIR[:DEST]', repeats: true, summary: "Add this folder's files to the system" },
  flash: {
    value: 'FILE[:NAME]',
    repeats: true,
    summary: 'Write this image to the board before the reset',
  },
  'append-dtb': { summary: 'Append the device tree to the kernel, for an old U-Boot' },
  chainloader: { value: "'FILE ARGS'", repeats: true, summary: 'Load this before the kernel' },
  bender: { aliases: ['b'], summary: 'Load bin/boot/bender first' },
  scriptmod: { value: 'PERL', repeats: true, summary: 'Run Perl on each script line, in $_' },
  dump: { summary: 'Print the resulting modules, and exit' },
  name: { value: 'NAME', summary: "Use this instead of the script's base name" },
} as const satisfies Group;

const BUILD = {
  'build-dir': { value: 'DIR', summary: 'Find and make files here' },
  make: { aliases: ['m'], value: 'COMMAND', bare: '', summary: 'Build the files with make' },
  scons: { value: 'COMMAND', bare: '', summary: 'Build the files with scons' },
  'no-file-gen': { summary: "Skip the script's run and < commands" },
  'strip-rom': { summary: 'Drop rom:// from arguments and heredocs' },
  'make-initrd': { value: 'ARCHITECTURE', summary: 'Write the starter initrd to stdout, and exit' },
  kconfig: { summary: 'Print the kernel options that this run needs, and exit' },
  'gen-only': { summary: 'Stop after generating files' },
} as const satisfies Group;

const BOOTLOADER = {
  prefix: { ...server.prefix, summary: 'Put this before each file name that the bootloader sees' },
  grub: { ...server.grub, role: 'bootloader', summary: 'Generate a GRUB legacy file' },
  grub2: { ...server.grub2, role: 'bootloader', summary: 'Generate a GRUB 2 file' },
  'grub-preamble': { ...server['grub-preamble'], summary: 'Start the GRUB file with this' },
  'grub2-prolog': { ...server['grub2-prolog'], summary: 'Start the GRUB 2 menu entry with this' },
  pulsar: { ...server.pulsar, role: 'bootloader', summary: 'Generate config-NAME for Pulsar' },
  'pulsar-root': { ...server['pulsar-root'], summary: "Set the root in Pulsar's file" },
  pxelinux: {
    ...server.pxelinux,
    role: 'bootloader',
    summary: 'Generate pxelinux.cfg/default, and deploy PXELINUX',
  },
  extlinux: {
    value: 'FILE',
    bare: 'extlinux/extlinux.conf',
    role: 'bootloader',
    summary: "Generate a file for EXTLINUX or U-Boot's distro boot",
  },
  'syslinux-preamble': { value: 'TEXT', repeats: true, summary: 'Add a Syslinux directive' },
  iso: { value: 'FILE', bare: '', summary: 'Make a bootable ISO image' },
} as const satisfies Group;

const DEPLOY = {
  copy: {
    aliases: ['server'],
    value: '[[USER@]HOST:]PATH',
    bare: '',
    summary: 'Copy the files there with rsync',
  },
  'rsync-flags': { value: 'FLAGS', summary: 'Give rsync more flags' },
  concat: { summary: "Join the bootloader files of --copy's sibling folders" },
  tftp: { summary: "Serve the boot's files by TFTP while running" },
  'tftp-port': { value: 'PORT', summary: 'Serve TFTP on this port' },
  'dhcp-tftp': { aliases: ['d'], summary: 'Serve DHCP and TFTP while running' },
  netif: { value: 'INTERFACE', summary: 'The network interface that faces the board' },
} as const satisfies Group;

const CONSOLE = {
  serial: {
    aliases: ['s'],
    value: 'DEVICE',
    bare: '/dev/ttyUSB0',
    role: 'connection',
    summary: 'Use a serial line',
  },
  stty: { value: 'FLAGS', summary: 'Set up the serial line with these stty flags' },
  'remote-cmd': {
    value: 'COMMAND',
    role: 'connection',
    summary: 'Use an sh command as the console',
  },
  'remote-expect': { ...server['remote-expect'], summary: 'The target is ours once TEXT arrives' },
  'remote-expect-silent': {
    ...server['remote-expect-silent'],
    summary: 'The same, hiding the output up to TEXT',
  },
  'remote-expect-timeout': {
    ...server['remote-expect-timeout'],
    summary: 'Wait this long for that text; negative is for ever',
  },
  iprelay: {
    value: 'HOST[:PORT]',
    bare: '',
    role: 'connection',
    summary: 'Use an HWG-ER02a relay and serial bridge',
  },
  'iprelay-cmd': {
    value: 'COMMAND',
    role: 'connection',
    summary: 'Reach that relay through an sh command',
  },
  amt: { value: '[USER[:PASSWORD]@]HOST[:PORT]', role: 'connection', summary: 'Use Intel AMT' },
  ider: { summary: 'Boot the ISO image through AMT' },
  qemu: { aliases: ['Q'], value: 'COMMAND', bare: '', summary: 'Boot in QEMU' },
  'qemu-flags': { aliases: ['q'], value: 'FLAGS', summary: "Replace QEMU's flags" },
  network: { summary: "Let QEMU's guest reach this machine and its network" },
  'qemu-append': { value: 'FLAGS', summary: "Add to QEMU's flags" },
  cpus: { value: 'COUNT', summary: "Give QEMU's guest this many processors" },
  memory: { value: 'SIZE', summary: "Give QEMU's guest this much memory" },
  share: { value: 'DIR[:DEST]', repeats: true, summary: "Lend QEMU's guest a folder to write in" },
  gdb: { value: 'PORT', bare: '1234', summary: 'Have QEMU wait for gdb at the first instruction' },
} as const satisfies Group;

const POWER = {
  reset: { negatable: true, summary: 'Reset the target (default)' },
  'reset-cmd': { value: 'COMMAND', summary: 'Reset with an sh command' },
  'reset-send': { value: 'TEXT', summary: 'Reset by typing TEXT' },
  on: { summary: 'Switch the target on, and exit' },
  off: { summary: 'Switch the target off, and exit' },
} as const satisfies Group;

const UBOOT = {
  uboot: { ...server.uboot, negatable: true, summary: 'Talk to U-Boot, whose prompt this is' },
  'uboot-stop-key': { ...server['uboot-stop-key'], summary: 'Stop autoboot with this key' },
  'uboot-password': { ...server['uboot-password'], summary: 'Type this when U-Boot asks for it' },
  'uboot-init': { ...server['uboot-init'], repeats: true, summary: 'Send this command first' },
  'uboot-addr': {
    ...server['uboot-addr'],
    repeats: true,
    summary: 'Load the kernel, ramdisk or fdt here',
  },
  'uboot-cmd': { ...server['uboot-cmd'], summary: 'Boot with this command' },
  'load-address': { ...server['load-address'], summary: 'Load a raw binary here, and start it' },
  loader: { ...server.loader, summary: 'Load the files by tftp (default) or ymodem' },
  'uboot-timeout': {
    ...server['uboot-timeout'],
    summary: 'Limit each wait for a U-Boot that keeps printing',
  },
} as const satisfies Group;

const BAREBOX = {
  barebox: { ...server.barebox, negatable: true, summary: 'Talk to barebox, whose prompt ends so' },
  'barebox-stop-key': { ...server['barebox-stop-key'], summary: 'Stop autoboot with this key' },
  'barebox-init': { ...server['barebox-init'], repeats: true, summary: 'Send this command first' },
  'barebox-timeout': {
    ...server['barebox-timeout'],
    summary: 'Limit each wait for a barebox that keeps printing',
  },
} as const satisfies Group;

const INTERACTION = {
  exiton: { value: 'TEXT', repeats: true, summary: 'Exit with status 0 when TEXT arrives' },
  'exiton-re': { value: 'REGEX', repeats: true, summary: 'The same, for a regular expression' },
  'exiton-timeout': { value: 'SECONDS', summary: 'Fail if that takes longer' },
  failon: { value: 'TEXT', repeats: true, summary: 'Fail when TEXT arrives' },
  'failon-re': { value: 'REGEX', repeats: true, summary: 'The same, for a regular expression' },
  'silence-timeout': {
    value: 'SECONDS',
    summary: 'Fail if the board prints nothing for this long',
  },
  'allow-reboot': { summary: 'Accept a restart, unless it comes during the steps' },
  strict: {
    negatable: true,
    summary:
      'Fail (default), or only warn, on an unproven system, a kernel report or a failed test',
  },
  'ignore-fault': {
    value: 'REGEX',
    repeats: true,
    summary: 'Excuse a kernel report whose first line matches',
  },
  expect: { value: 'TEXT', repeats: true, summary: 'Answer TEXT with the next --send' },
  'expect-re': { value: 'REGEX', repeats: true, summary: 'The same, for a regular expression' },
  send: { value: 'TEXT', repeats: true, summary: 'Type TEXT, and stop matching' },
  sendcont: { value: 'TEXT', repeats: true, summary: 'Type TEXT, and go on matching' },
  'expect-raw': { value: 'PERL', repeats: true, summary: "Patterns in the form of Perl's Expect" },
  interactive: { aliases: ['i'], summary: 'Pass every key to the target; ~~. leaves' },
  interaction: { negatable: true, summary: 'Stay on the console after booting (default)' },
  'final-eol': { negatable: true, summary: 'End the output with a newline (default)' },
} as const satisfies Group;

const SYSTEM = {
  run: { value: 'COMMAND', repeats: true, summary: "Run this in the board's shell" },
  exec: { value: 'COMMAND', summary: 'Run this with our stdin, stdout, stderr and exit status' },
  put: { value: 'LOCAL[:REMOTE]', repeats: true, summary: 'Send a file or folder to the board' },
  get: { value: 'REMOTE[:LOCAL]', repeats: true, summary: 'Fetch a file or folder from the board' },
  reboot: {
    value: 'COMMAND',
    bare: '',
    repeats: true,
    summary: 'Restart the board, and boot the script again',
  },
  'reboot-installed': {
    value: 'COMMAND',
    bare: '',
    repeats: true,
    summary: 'Restart the board, and let it boot by itself',
  },
  login: { value: 'USER[:PASSWORD]', summary: 'Log in as this user instead of root' },
} as const satisfies Group;

const REPORTS = {
  log: { value: 'FILE', summary: 'Also write the console output to FILE' },
  timestamps: { summary: 'Start each line of that file with its time' },
  junit: { value: 'FILE', summary: 'Write a JUnit report' },
  retry: { value: 'COUNT', summary: 'Try again this often after a lab fault' },
  repeat: { value: 'COUNT', summary: 'Boot this often in one turn, and count the verdicts' },
  quiet: { summary: "Print only the steps' output, and the cause of a failure" },
  label: { value: 'TEXT', summary: "Name the run in its report and in the lab's lists" },
  each: { summary: 'Make each script or image a run of its own' },
  jobs: { value: 'COUNT', summary: 'Have at most this many of those runs at once' },
  results: { value: 'DIR', summary: "Keep those runs' consoles, junit.xml and results.csv here" },
  timings: { summary: 'Print how long each phase and step took' },
} as const satisfies Group;

export const OPTION_GROUPS: Readonly<Record<string, Group>> = {
  'Configuration and help': GENERAL,
  'Lab servers': LAB,
  'Changing the script': MODULES,
  'Making files': BUILD,
  'Bootloader files': BOOTLOADER,
  Deploying: DEPLOY,
  'Reaching the target': CONSOLE,
  'Reset and power': POWER,
  'U-Boot': UBOOT,
  barebox: BAREBOX,
  'After booting': INTERACTION,
  'Using the booted system': SYSTEM,
  'Reports and retries': REPORTS,
};

export const OPTIONS = {
  ...GENERAL,
  ...LAB,
  ...MODULES,
  ...BUILD,
  ...BOOTLOADER,
  ...DEPLOY,
  ...CONSOLE,
  ...POWER,
  ...UBOOT,
  ...BAREBOX,
  ...INTERACTION,
  ...SYSTEM,
  ...REPORTS,
} as const;

/** The options of the Perl client. Its users' abbreviations keep their meaning. */
const PERL_OPTIONS =
  `config target dump-config h help ssh append kernel chainloader bender scriptmod
  dump name build-dir make scons no-file-gen strip-rom gen-only prefix grub grub2 grub-preamble
  grub2-prolog pulsar pulsar-root iso copy rsync-flags concat tftp tftp-port dhcp-tftp netif serial
  stty remote-cmd remote-expect remote-expect-silent remote-expect-timeout iprelay iprelay-cmd amt
  ider qemu qemu-flags qemu-append reset reset-cmd reset-send on off uboot uboot-stop-key uboot-init
  uboot-addr uboot-cmd exiton exiton-re exiton-timeout expect expect-re send sendcont expect-raw
  interactive interaction final-eol`.split(/\s+/);

export const OPTION_SYNTAX: OptionTable = Object.fromEntries(
  Object.entries(OPTIONS).map(([name, spec]) => [
    name,
    { ...spec, hasPrecedence: PERL_OPTIONS.includes(name) },
  ]),
);

type ValueOf<Spec> = Spec extends { repeats: true }
  ? readonly string[]
  : Spec extends { value: string }
    ? string
    : boolean;

export type OptionName = keyof typeof OPTIONS;

/** The options in force. One that was not given, or that was cancelled, is absent. */
export type Options = { readonly [Name in OptionName]?: ValueOf<(typeof OPTIONS)[Name]> };

export type OptionWithRole<Wanted extends Role> = {
  [Name in OptionName]: (typeof OPTIONS)[Name] extends { role: Wanted } ? Name : never;
}[OptionName];

export function optionsWithRole<Wanted extends Role>(role: Wanted): OptionWithRole<Wanted>[] {
  const rows = Object.entries<OptionSpec>(OPTIONS).filter(([, spec]) => spec.role === role);
  return rows.map(([name]) => name as OptionWithRole<Wanted>);
}
