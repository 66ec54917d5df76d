// Users type into console_cmd and connect_NAME, which run as the account. A terminal program's menu
// or a debug server would give them the account's files, so only admins reach those.
import { basename } from 'node:path';
import { Transform } from 'node:stream';
import { Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import type { ShellConfig } from '../account/config.ts';
import { STREAM_PREFIX } from '../account/configured.ts';
import { commandsReachedBy } from '../account/reach.ts';
import { STATUS_NO_SUCH_BOARD } from '../protocol.ts';
import type { Turn } from '../queue/turn.ts';
import { isInHiddenDefaultBoot } from './handover.ts';
import type { WrapJob } from './line.ts';

/** A way from a stream to the server. */
export interface WayOut {
  readonly danger: string;
  /** What the admin can do about it. */
  readonly cure: string;
  /** With Ctrl, the one key that opens it. If there is none, users do not get the stream. */
  readonly key?: string;
}

interface Terminal {
  readonly program: RegExp;
  /** Left out where a file of the program's own may change the key. */
  readonly key?: string;
  /** These three are tested on the arguments, each of which is between two newlines. */
  readonly onlyWith?: RegExp;
  readonly switchedOff?: RegExp;
  readonly otherKey?: RegExp;
  readonly cure?: string;
}

const USE_PICOCOM = 'use picocom --quiet --no-escape';

const TERMINALS: readonly Terminal[] = [
  {
    program: /^picocom$/,
    key: 'A',
    // Without its two commands, the menu reaches only the port.
    switchedOff:
      /\n(--no-es|-[ciqrlu]*n)|^(?=.*\n(--send-cmd[=\n]|-s\n)\n)(?=.*\n(--receive-cmd[=\n]|-v\n)\n)/s,
    otherKey: /\n(--es|-[ciqrlu]*e)/,
    cure: 'add --no-escape',
  },
  { program: /^telnet$/, key: ']', switchedOff: /\n-\w*E/, otherKey: /\n-\w*[er]/, cure: 'add -E' },
  { program: /^microcom$/, key: '\\' },
  { program: /(^|[.-])miniterm(\.py)?$/, key: 'T', otherKey: /\n--menu/ },
  {
    program: /^qemu-system-/,
    key: 'A',
    onlyWith: /^(?!.*\n-monitor\n).*\n-nographic\n|\nmon:|mux=on/s,
    otherKey: /\n-echr/,
    cure: 'use -display none -serial stdio',
  },
  { program: /^(tio|minicom|screen|tmux|cu|c?kermit)$/ },
];

const DEBUGGERS: readonly [program: RegExp, danger: string][] = [
  [/(^|-)openocd$/, "OpenOCD's `monitor exec` runs any command on the server"],
  [/^pyocd(-gdbserver)?$/, "pyOCD's monitor commands run code and write files on the server"],
  [/^JLinkGDBServer/, "J-Link's monitor commands read and write files on the server"],
  [/^(gdbserver|lldb-server)$|(^|-)gdb(-multiarch)?$/, 'this debugger runs programs on the server'],
  [/^qemu-system-/, "QEMU's monitor, which its gdb stub also reaches, runs commands on the server"],
];

/** A debug server that runs by itself shows only in the port that the stream leads to. */
const LOCAL_PORT = /\b(?:localhost|127\.0\.0\.1|::1\]?)[: ](\d+)\b/;
const PORTS: Readonly<Record<string, string>> = {
  '1234': "QEMU's gdb stub",
  '2331': "J-Link's gdb server",
  '3333': "OpenOCD's or pyOCD's gdb server",
  '4444': "OpenOCD's command line",
  '6666': "OpenOCD's Tcl server",
};

/** Any word may be the program, since sudo, timeout and the like come first. */
function menusIn(words: readonly string[]): WayOut[] {
  return words.flatMap((word, at) => {
    const name = programIn(word);
    const terminal = TERMINALS.find(({ program }) => program.test(name));
    if (!terminal) return [];
    const { key, onlyWith = /^/, switchedOff, otherKey, cure = USE_PICOCOM } = terminal;
    const args = `\n${words.slice(at + 1).join('\n')}\n`;
    if (!onlyWith.test(args) || switchedOff?.test(args)) return [];
    const danger = `${name}'s menu reaches the account's files`;
    return { danger, cure, key: otherKey?.test(args) ? undefined : key };
  });
}

/** socat's options follow a comma. */
function programIn(word: string): string {
  return /\s/.test(word) ? '' : basename(word.replace(/,.*/, ''));
}

function debuggersIn(words: readonly string[], variable: string): WayOut[] {
  const names = words.map(programIn);
  const known = DEBUGGERS.find(([program]) => names.some((name) => program.test(name)))?.[1];
  const port = LOCAL_PORT.exec(words.join(' '))?.[1] ?? '';
  const server = PORTS[port];
  const danger = known ?? (server && `port ${port} is usually ${server}, which runs commands here`);
  return danger ? [{ danger, cure: `confine it, and set unguarded=${variable}` }] : [];
}

/** `variable` is console_cmd, default_cmd or a connect_NAME. */
export async function findWaysOut(config: ShellConfig, variable: string): Promise<WayOut[]> {
  const stream = variable.startsWith(STREAM_PREFIX)
    ? config.streams.get(variable.slice(STREAM_PREFIX.length))
    : undefined;
  const script = stream ?? config.commands[variable as 'console_cmd' | 'default_cmd'];
  const ways = (await commandsReachedBy(config, script)).flatMap((words) => [
    ...menusIn(words),
    ...(stream === undefined ? [] : debuggersIn(words, variable)),
  ]);
  return [...new Map(ways.map((way) => [`${way.danger} ${way.key}`, way])).values()];
}

/** A shell serves one stream. The search is done before its wait, and not again in its turn. */
let found: Promise<WayOut[]> | undefined;

/** Resolves to the menus whose keys the caller must not send. Fails if that would not be enough. */
export async function guardFor(
  caller: Caller,
  config: ShellConfig,
  variable: string,
): Promise<WayOut[]> {
  if (caller.isAdmin || config.unguarded.includes(variable) || isInHiddenDefaultBoot()) return [];
  const ways = await (found ??= findWaysOut(config, variable));
  const open = ways.find(({ key }) => key === undefined);
  if (!open) return ways;
  throw new Failure(
    `${variable} is only for admins, since ${open.danger}; the board's admin must ${open.cure}`,
    STATUS_NO_SUCH_BOARD,
  );
}

/** Takes the keys that would open `menus` out of what is typed. */
export function withoutMenus(menus: WayOut[], turn: Turn, wrap?: WrapJob): WrapJob | undefined {
  if (menus.length === 0) return wrap;
  const byByte = new Map(menus.map((menu) => [(menu.key ?? '').charCodeAt(0) & 0x1f, menu]));
  const told = new Set<WayOut>();
  const mayPass = (byte: number): boolean => {
    const menu = byByte.get(byte);
    if (menu && !told.has(menu)) {
      told.add(menu);
      const { key, danger, cure } = menu;
      turn.notify(`Ctrl-${key} is not passed on, since ${danger}; the board's admin can ${cure}`);
    }
    return !menu;
  };
  return async (start) => {
    const subprocess = await (wrap ? wrap(start) : start());
    const input = new Transform({
      transform: (chunk: Buffer, _encoding, done) => done(null, Buffer.from(chunk.filter(mayPass))),
    });
    input.pipe(subprocess.input);
    return { ...subprocess, input };
  };
}
