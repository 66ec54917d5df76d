// A simulated board is data. Its texts are console logs, which may hold these directives:
//   {2s}       a pause
//   {flush}    the keys that are waiting are dropped, as when a UART is set up
//   {nokey}    the board hangs if a key is waiting
//   {load}     the file of a tftpboot arrives in RAM; prints the "Bytes transferred" line
//   {run}      the kernel in RAM starts, and prints `kernel`
//   {receive}  the profile's `receive` has the line
//   {restart}  the board starts anew
//   {hang}     nothing follows, and no prompt
//   {again}    the text repeats, for ever
export interface Profile {
  /** All that the board prints from power-on up to its countdown. */
  startup: string;
  countdown: string;
  /** Seconds. With 0, the board looks once for a key that is already waiting. */
  delay: number;
  /** The countdown is printed again each second. */
  reprints?: boolean;
  /** Default: any key. */
  stopKey?: string;
  /** Takes the countdown's place. Any key stops its clock, `exitKey` leaves it, and Enter boots. */
  menu?: { text: string; exitKey: string };
  /**
   * It must be the first thing typed. Without `question`, the countdown takes it, as in mainline
   * U-Boot. With it, the stop key calls up that question, which comes three times.
   */
  password?: { text: string; question?: string; echoes?: boolean | '*' };
  prompt: string;
  /** Gives the log for a whole command line, in place of `answers`. */
  interpret?: (line: string) => string;
  /** Reads and writes raw bytes. */
  receive?: (read: () => Promise<string>, write: (bytes: string) => void) => Promise<void>;
  /** By a command's first word. Any other command prints nothing. */
  answers: Record<string, string>;
  kernel: string;
  /** What autoboot starts. */
  installed: string;
  /** What the board is doing when we come. */
  initially: 'off' | 'prompt' | 'installed';
  /** It has just been switched on instead, and has this much of `startup` still to print. */
  restOfStartup?: string;
  /** Seconds that its output takes to reach us. */
  consoleDelay?: number;
  /** Seconds from the return of the reset command to the power cycle. */
  resetDelay: number;
  /** Seconds that the reset command takes after the power cycle. */
  resetLinger: number;
  echoes: boolean;
  /** Of keys that come at once, or while the board is busy, only so many are kept. */
  fifo: number;
  /** The first time that this command is typed, its byte at that place arrives as `#`. */
  garbles?: { command: string; at: number };
  /** Output comes in pieces of at most this size. */
  chunkBytes: number;
}

export const TFTP_START =
  'Using eth0 device\nTFTP from server 10.0.0.1; our IP address is 10.0.0.2\nLoading: ';
const BOOT =
  '## Booting kernel\n{0.2s}   Verifying Checksum ... OK\n\nStarting kernel ...\n\n{run}';

/** Both its kernel and its installed system end with "login: ", so a false pass is easy to get. */
export const MAINLINE: Profile = {
  startup: `{0.2s}{flush}

U-Boot SPL 2023.01 (Jan 09 2023 - 10:00:00 +0000)
{0.2s}{flush}

U-Boot 2023.01 (Jan 09 2023 - 10:00:00 +0000)

DRAM:  512 MiB
{0.3s}MMC:   mmc@1000: 0
In:    serial@9000000
Net:   eth0: ethernet@2000
`,
  countdown: 'Hit any key to stop autoboot:  2 ',
  delay: 2,
  prompt: '=> ',
  answers: {
    dhcp: 'BOOTP broadcast 1\n{0.1s}DHCP client bound to address 10.0.0.2 (3 ms)\n',
    tftpboot: `${TFTP_START}#{0.4s}##{0.4s}\n\t #{0.4s}#\ndone\n{load}`,
    ...Object.fromEntries(['bootm', 'bootz', 'booti', 'go'].map((name) => [name, BOOT])),
  },
  kernel: '{0.5s}[    0.000000] Linux version 6.1.0-mine\n{2s}login: {hang}',
  installed: '\nStarting kernel ...\n\n{1s}[    0.000000] Linux version 5.4\n{2s}login: {hang}',
  initially: 'off',
  resetDelay: 0,
  resetLinger: 0,
  echoes: true,
  fifo: 16,
  chunkBytes: Infinity,
};

/** A board that differs from MAINLINE in these ways. */
export function profile(changes: Partial<Profile> = {}, base = MAINLINE): Profile {
  return { ...base, ...changes, answers: { ...base.answers, ...changes.answers } };
}
