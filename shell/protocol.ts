// All that the client knows about the server. docs/protocol.md describes it.
import { Failure } from '../text/failure.ts';
import { type GivenOption, type OptionSyntax, parseWords } from '../text/getopt.ts';
import { excerpt } from '../text/printable.ts';

export const COMMAND = {
  break: 'break',
  connect: 'connect',
  console: 'console',
  getConfig: 'get-config',
  off: 'off',
  on: 'on',
  reset: 'reset',
  session: 'session',
  stage: 'stage',
  status: 'status',
} as const;

/** Starts every message of the shell. */
export const MESSAGE_PREFIX = 'novaboot-shell: ';
export const CONNECTED = `${MESSAGE_PREFIX}Connected`;
export const OCCUPIED = 'Target is occupied by:';
/** The sh shell prints neither of these two. */
export const QUEUE_PLACE = `${MESSAGE_PREFIX}your place in the queue: `;
export const YOUR_TURN = `${MESSAGE_PREFIX}it is your turn`;
/** Starts a line that says why a free board would not help. */
export const WAITING = 'Waiting: ';
export const NOT_ALLOWED = 'Command not allowed';
/** From a command that came to join a console. That console's own last words say why. */
export const CONSOLE_ENDED = "this connection's console has ended";
/** Starts the refusal of an upload that no retry can mend. rsync hides the shell's exit status. */
export const OVER_UPLOAD_LIMIT = 'the upload would take tftproot over its limit';

export const CLIENT_TOO_OLD = 'your novaboot is too old for this server; upgrade it';

/** The shell's exit status when the board is closed or its queue is full (EX_TEMPFAIL). */
export const STATUS_UNAVAILABLE = 75;

/** The shell's exit status when no board has the tags that were asked for (EX_USAGE). */
export const STATUS_NO_SUCH_BOARD = 64;

export interface BoardUser {
  readonly user: string;
  /** ISO 8601, in UTC. */
  readonly since: string;
  readonly from: string;
  /** The run's --label. */
  readonly label?: string;
}

export interface BoardHolder extends BoardUser {
  /** From then on a waiter ends the turn, by max_session or a reservation. */
  readonly until?: string;
}

export interface BoardWaiter extends BoardUser {
  /** In seconds. Absent where past turns allow no guess. */
  readonly expectedWait?: number;
  /** The same number for all sessions of one job. */
  readonly job?: number;
}

/** An entry of `reservations --json`. */
export interface Reservation {
  readonly id: string;
  /** A user, or a group as @NAME. */
  readonly owner: string;
  /** ISO 8601, in UTC. */
  readonly from: string;
  readonly until: string;
}

/** The output of `status --json`. */
export interface BoardStatus {
  readonly holder: BoardHolder | null;
  readonly queue: readonly BoardWaiter[];
  /** The board is idle, but kept for this user's job. */
  readonly keptFor?: string;
  readonly closed: string | null;
  readonly power: 'on' | 'off' | 'unknown';
  readonly tags?: readonly string[];
  /** The one in force, or else the next. Absent if there is none. */
  readonly reservation?: Reservation;
}

/** The output of a lab's `status --json`. */
export interface LabStatus {
  readonly boards: readonly (BoardStatus & { readonly name: string })[];
  readonly queue: readonly (BoardWaiter & { readonly tags: readonly string[] })[];
}

export const MAX_JOB_BOARDS = 32;

/** One of the sessions by which a job gets several boards, all or none. */
export interface JobMember {
  /** Random, and the same for all: 8 to 64 of A-Z a-z 0-9 _ -. */
  readonly id: string;
  readonly index: number;
  readonly size: number;
}

export function jobFlag({ id, index, size }: JobMember): string {
  return `--job=${id}:${index}:${size}`;
}

export const MAX_LABEL_LENGTH = 500;

/** A command is split into words at every space, so a label travels in base64. */
export function labelFlag(label: string): string {
  return `--label=${Buffer.from(label).toString('base64url')}`;
}

/** The images that a booted system may get as disks. */
export const DISK_ROLES = ['root', 'modules'] as const;
export type DiskRole = (typeof DISK_ROLES)[number];

/** The name under which a disk is uploaded. */
export function diskFile(role: DiskRole): string {
  return `novaboot-${role}.img`;
}

/** A board that can serve a root has this tag, so that a `root` is refused before any wait. */
export const ROOT_TAG = 'serves-root';

/** What the admin has set for a bare kernel. The files are names in tftproot. */
export interface BoardBase {
  readonly args: string;
  readonly initrd?: string;
  readonly dtb?: string;
  readonly hasRoot: boolean;
}

/** What a board offers for booting a whole system. */
export interface SystemOffer {
  readonly base: BoardBase;
  /** Only `nbd` serves a disk of modules beside the root. */
  readonly servesRootBy?: 'nbd' | 'command';
}

/** An uploaded file to write to the board. `name` is '' for flash_cmd. */
export interface FlashImage {
  readonly file: string;
  readonly name: string;
}

export function flashVariable(name: string): string {
  return name === '' ? 'flash_cmd' : `flash_${name}_cmd`;
}

/** A board has this tag for each way to flash it, so that a `flash` is refused before any wait. */
export function flashTag(name: string): string {
  return name === '' ? 'can-flash' : `can-flash-${name}`;
}

/** What a board that can be flashed offers. */
export interface FlashOffer {
  readonly names: readonly string[];
  /** How long one image may take. Absent if there is no limit. */
  readonly seconds?: number;
}

export type FetchAnswer = 'yes' | 'no' | 'unknown';

/** What the shell says in a `session`, between the console's bytes. */
export type SessionEvent =
  | { readonly type: 'hello' }
  /** This account is a lab. The shell of the board that it chooses will greet again. */
  | { readonly type: 'lab' }
  | { readonly type: 'board'; readonly account: string }
  | {
      readonly type: 'config';
      readonly targetConfig: string;
      /** If present, this has the options, and `targetConfig` is not to be read. */
      readonly wholeConfig?: string;
      /** The same for both of those, if the options have `--load-address` or `--loader`. */
      readonly fullConfig?: string;
      readonly streams: readonly string[];
      readonly system?: SystemOffer;
      readonly flashing?: FlashOffer;
      /** It takes the requests `watch` and `fetched`. */
      readonly seesFetches?: boolean;
    }
  /** In these two, `text` is what `console` would print. */
  | {
      readonly type: 'place';
      readonly position: number;
      readonly text: string;
      /** Nobody is in the way: the board is the caller's, and is being restored. */
      readonly isRestoring?: boolean;
    }
  | { readonly type: 'turn'; readonly text: string }
  /** The turn's name in `turns` and `log --turn`. */
  | { readonly type: 'named'; readonly id: string }
  /** Answers `exit`, at once. */
  | { readonly type: 'noted' }
  | { readonly type: 'notice'; readonly text: string }
  /** What reset_cmd, flash_cmd or restore_cmd printed. */
  | { readonly type: 'output'; readonly text: string }
  /** Answers the oldest request other than `open`, `busy` and `exit`. */
  | { readonly type: 'done'; readonly failure?: string; readonly answer?: string }
  /** Only from a --hold, which has no stderr to say it on. */
  | { readonly type: 'end'; readonly cause: string };

/** What the client says in a `session`, between the typed bytes, once its turn has come. */
export type SessionRequest =
  /** Only this one comes during the wait: the client has got another board, and is about to leave. */
  | { readonly type: 'elsewhere' }
  | { readonly type: 'open' }
  /** An upload is under way, so the holder is not idle. */
  | { readonly type: 'busy' }
  /** `images` are only flashed, so TFTP need never serve them. */
  | { readonly type: 'install'; readonly images?: readonly string[] }
  /** Serves the root afresh: base_root, unless one is among `uploaded`. Answers kernel arguments. */
  | { readonly type: 'root'; readonly uploaded: readonly DiskRole[] }
  | { readonly type: 'flash'; readonly images: readonly FlashImage[] }
  | { readonly type: 'reset' }
  /** Forgets all fetches, as `reset` does. `files` replace those of tftproot that are watched. */
  | { readonly type: 'watch'; readonly files?: readonly string[] }
  /** Whether the file has been read since `watch` or `reset`. Gets a FetchAnswer. */
  | { readonly type: 'fetched'; readonly file: string }
  /** The log and spectators get these bytes masked, until the next such request. */
  | { readonly type: 'conceal'; readonly secrets: readonly string[] }
  | { readonly type: 'fault'; readonly cause: string }
  /** The status with which the client is about to exit, and whether it has waited for its boot. */
  | { readonly type: 'exit'; readonly status: number; readonly hasWatched?: boolean };

export const SESSION_HELLO: SessionEvent = { type: 'hello' };

/** Makes `connect` wait for one TCP connection from the board. */
export const NETWORK_FLAG = '--network';

/** What that command says, between the board's bytes. */
export type ChannelEvent =
  /** The board is to call there, and to send the secret and a newline first. */
  | {
      readonly type: 'listening';
      readonly host: string;
      readonly port: number;
      readonly secret: string;
    }
  | { readonly type: 'connected' }
  /** The board has sent all. It may still read. */
  | { readonly type: 'end' };

/** `boot` starts the client on the server with this argument, and with Node's channel for messages. */
export const BOOT_CLIENT_FLAG = '--for-boot';

/** That client asks for its order and for its files, and shows every second that it is not stuck. */
export type BootCall = 'order' | 'files' | 'alive';

export interface BootOrder {
  /** For messages. */
  readonly account: string;
  /** The words that start the account's shell. They take a host and a command, as ssh does. */
  readonly shell: readonly string[];
  readonly options: readonly GivenOption[];
  /** For the kernel or the program. */
  readonly args: string;
}

/** Names in the client's current folder, or why there are none, with a status of the shell's. */
export type BootAnswer =
  { readonly names: readonly string[] } | { readonly failure: string; readonly status: number };

/** The only client options that a server may send. */
export const SERVER_OPTIONS = {
  barebox: { value: 'PROMPT', bare: ':/ ' },
  'barebox-init': { value: 'COMMAND' },
  'barebox-stop-key': { value: 'KEY' },
  'barebox-timeout': { value: 'SECONDS' },
  grub: { aliases: ['g'], value: 'FILE', bare: 'menu.lst' },
  'grub-preamble': { value: 'TEXT' },
  grub2: { value: 'FILE', bare: 'boot/grub/grub.cfg' },
  'grub2-prolog': { value: 'TEXT' },
  'load-address': { value: 'ADDRESS' },
  loader: { value: 'NAME' },
  prefix: { aliases: ['grub-prefix'], value: 'PREFIX' },
  pulsar: { aliases: ['p'], value: 'NAME', bare: 'novaboot' },
  'pulsar-root': { value: 'DIR' },
  pxelinux: {},
  'remote-expect': { value: 'TEXT' },
  'remote-expect-silent': { value: 'TEXT' },
  'remote-expect-timeout': { value: 'SECONDS' },
  uboot: { value: 'PROMPT', bare: '=> ' },
  'uboot-addr': { value: 'NAME=ADDRESS' },
  'uboot-cmd': { value: 'COMMAND' },
  'uboot-init': { value: 'COMMAND' },
  'uboot-password': { value: 'PASSWORD' },
  'uboot-stop-key': { value: 'KEY' },
  'uboot-timeout': { value: 'SECONDS' },
} as const satisfies Record<string, OptionSyntax>;

/** Relative, with no hidden part and nothing that a shell or make would interpret. */
export const PLAIN_PATH = /^(\w[\w.:+-]*\/)*\w[\w.:+-]*$/;
const GRUB_FILE = /\.lst$|(grub|menu|boot).*\.(cfg|conf)$|(^|\/)grub\.cfg-[\da-f:-]+$/i;

/** Hexadecimal, with or without 0x, as bootloaders write it. */
export const LOAD_ADDRESS = /^(0x)?[\da-f]{1,16}$/i;
export const LOADERS: readonly string[] = ['tftp', 'ymodem'];

const isSeconds = (text: string): boolean => /^\d+(\.\d+)?$/.test(text);

/** What the values of some options must look like, and how to say so. */
const VALUE_RULES: Record<string, [isValid: (value: string) => boolean, expected: string]> = {
  'barebox-timeout': [isSeconds, 'a number of seconds'],
  grub: [(file) => PLAIN_PATH.test(file) && GRUB_FILE.test(file), 'a name such as menu.lst'],
  grub2: [(file) => PLAIN_PATH.test(file) && GRUB_FILE.test(file), 'a name such as grub/grub.cfg'],
  'load-address': [(address) => LOAD_ADDRESS.test(address), 'an address such as 0x80000000'],
  loader: [(name) => LOADERS.includes(name), 'tftp or ymodem'],
  pulsar: [(name) => /^[\w:-]+$/.test(name), 'a plain name or a MAC address'],
  'remote-expect-timeout': [(seconds) => /^-?\d+(\.\d+)?$/.test(seconds), 'a number'],
  'uboot-timeout': [isSeconds, 'a number of seconds'],
  'uboot-addr': [
    (pair) => /^(kernel|ramdisk|fdt)=./.test(pair),
    'kernel=, ramdisk= or fdt=ADDRESS',
  ],
};

/** The words are no options. The spelling is the one that existing scripts look for. */
export class UnsupportedConfiguration extends Failure {
  constructor(words: readonly string[]) {
    super(`Unsuported configuration received from the server: ${excerpt(words.join(' '), 200)}`);
  }
}

/** Reads the output of `get-config`, and refuses what a client must not take from a server. */
export function parseServerOptions(targetConfig: string): GivenOption[] {
  const lines = targetConfig.split(/\r?\n/).filter((line) => line.trim() !== '');
  const { options, operands } = parseWords(lines, SERVER_OPTIONS);
  if (operands.length > 0) throw new UnsupportedConfiguration(operands);
  for (const { name, value } of options) {
    const [isValid, expected] = VALUE_RULES[name] ?? [];
    if (isValid?.(String(value)) === false) {
      throw new Failure(`--${name}=${excerpt(String(value))} is refused: expected ${expected}`);
    }
  }
  return options;
}
