// A debugger's `monitor` commands run in the debug server, and so on this machine, not on the board.
import { basename } from 'node:path';
import { type CheckResult, warn } from './finding.ts';

const CURE = 'offer it only to users who may have a shell here, or run it in a sandbox';

const PROGRAMS: readonly [name: RegExp, danger: string][] = [
  [/(^|-)openocd$/, "OpenOCD's `monitor exec` runs any command on the server"],
  [/^pyocd(-gdbserver)?$/, "pyOCD's monitor commands run code and write files on the server"],
  [/^JLinkGDBServer/, "J-Link's monitor commands read and write files on the server"],
  [
    /^(gdbserver|lldb-server)$|(^|-)gdb(-multiarch)?$/,
    'this debugger starts programs on the server',
  ],
  [/^qemu-system-/, "QEMU's monitor, which its gdb stub also reaches, runs commands on the server"],
];

/** A server that runs by itself shows only in the port that the stream leads to. */
const PORTS: Readonly<Record<string, string>> = {
  '1234': "QEMU's gdb stub",
  '2331': "J-Link's gdb server",
  '3333': "OpenOCD's or pyOCD's gdb server",
  '4444': "OpenOCD's command line",
  '6666': "OpenOCD's Tcl server",
};

function dangerOf(word: string): string | undefined {
  // socat names a program as in `EXEC:openocd -f board.cfg`.
  const program = basename(word.replace(/^(exec|system):/i, '').split(/[\s,]/)[0] ?? '');
  const known = PROGRAMS.find(([name]) => name.test(program))?.[1];
  const port = /(?:^|:)(\d+)(?:,|$)/.exec(word)?.[1] ?? '';
  const server = PORTS[port];
  return (
    known ?? (server && `port ${port} is usually ${server}, which can run commands on its host`)
  );
}

export function checkDebuggers(commands: readonly (readonly string[])[]): CheckResult[] {
  const danger = commands.flat().map(dangerOf).find(Boolean);
  return danger ? [warn(`${danger}; ${CURE}`)] : [];
}
