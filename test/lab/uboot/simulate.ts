// Runs the client's boot phases against a simulated board, in this process and on a fake clock, so
// that a board that takes minutes is tested in milliseconds.
import { statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import { prepareTask } from '../../../client/task/task.ts';
import { Board } from '../../../client/board/board.ts';
import { bootOnce } from '../../../client/cli/boot.ts';
import { Report } from '../../../client/cli/report.ts';
import { QueueKeys } from '../../../client/cli/terminal.ts';
import { readSettings } from '../../../client/options/read-settings.ts';
import { requestsOf } from '../../../client/options/requests/all.ts';
import { statusOf } from '../../../client/runtime/exit-status.ts';
import type { Target } from '../../../client/targets/target.ts';
import { printable } from '../../../text/printable.ts';
import { testScope } from '../scope.ts';
import { scratchFolder } from '../program.ts';
import { type Profile, profile } from './profile.ts';
import { Simulator } from './simulator.ts';

const LONGEST_RUN_SECONDS = 900;
const LATENCY_MS = 5;

export interface Scenario {
  /** Default: `load k a=1`. */
  script?: string;
  /** Default: U-Boot. */
  bootloader?: 'barebox';
  /** They follow `--uboot` or `--barebox`. */
  args?: string[];
  /** Beside a kernel `k` of 1000 bytes. */
  files?: Record<string, string | Buffer>;
  isAlreadyUp?: boolean;
  /** Uses the open board as the library does, in place of a run of the command line. */
  drive?: (board: Board) => Promise<unknown>;
}

function connect(board: Profile, folder: string) {
  const [input, output] = [new PassThrough(), new PassThrough()];
  let underWay = '';
  const deliver = () => {
    const bytes = Buffer.from(underWay, 'latin1');
    underWay = '';
    const pass = () => {
      for (let at = 0; at < bytes.length; at += board.chunkBytes)
        output.write(bytes.subarray(at, at + board.chunkBytes));
    };
    if (board.consoleDelay) simulator.after(board.consoleDelay * 1000, pass);
    else pass();
  };
  const write = (bytes: string) => {
    if (underWay === '' && bytes !== '') simulator.after(LATENCY_MS, deliver);
    underWay += bytes;
  };
  const sizeOf = (file: string) =>
    statSync(join(folder, basename(file)), { throwIfNoEntry: false })?.size ?? 1000;
  const simulator = new Simulator(board, write, sizeOf);
  input.on('data', (keys) =>
    simulator.after(LATENCY_MS, () => simulator.press(keys.toString('latin1'))),
  );
  const target: Target = {
    name: 'simulator',
    open: async () => ({ input, output, closed: new Promise(() => {}), isSettled: true }),
    reset() {
      simulator.after(board.resetDelay * 1000, () => simulator.powerCycle());
      return new Promise((resolve) => simulator.after(board.resetLinger * 1000, resolve));
    },
  };
  return { simulator, target };
}

export async function simulate(board: Partial<Profile>, scenario: Scenario = {}) {
  const { script = 'load k a=1', args = [], files, isAlreadyUp = false } = scenario;
  const folder = scratchFolder();
  for (const [name, content] of Object.entries({ s: script, k: 'k'.repeat(1000), ...files }))
    writeFileSync(join(folder, name), content);
  vi.stubEnv('NOVABOOT_CONFIG_DIR', folder + '/none').stubEnv('XDG_CONFIG_HOME', folder);
  const stdin = Readable.from([]);
  const scope = testScope(stdin);
  // What the client loads only when it needs it must be loaded on the real clock.
  await import('../../../client/report/source/decode.ts');
  await import('../../../client/bootloader/uboot/uboot.ts');
  await import('../../../client/bootloader/barebox/barebox.ts');
  const choice = `--${scenario.bootloader ?? 'uboot'}`;
  const settings = requestsOf(await readSettings(scope, [join(folder, 's'), choice, ...args]));
  const task = await prepareTask(scope, settings, { isAlreadyUp });

  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
  });
  const { printed, io } = scope;
  try {
    const began = Date.now();
    const elapsed = () => (Date.now() - began) / 1000;
    const { simulator, target } = connect(profile(board), folder);
    let status: number | undefined;
    /** Whether another board would have been tried. */
    let mayMove = false;
    const source = { take: async () => target, replace: async () => !(mayMove = true) };
    const client = new Board(scope.child(), task, () => source);
    const queueing = new QueueKeys(scope, task.goals);
    const driven = async () => {
      await client.open();
      const error = await scenario.drive(client).then(
        () => undefined,
        (cause) => cause,
      );
      await client.close(0);
      return { status: error ? statusOf(error) : 0, cause: error && { error } };
    };
    (scenario.drive ? driven() : bootOnce(client, new Report(scope, settings), queueing)).then(
      (verdict) => {
        if (verdict.cause) io.stderr.write(`novaboot: ${printable(verdict.cause.error.message)}\n`);
        status = verdict.status;
      },
    );
    for (await nextTurn(); status === undefined; await nextTurn()) {
      if (elapsed() > LONGEST_RUN_SECONDS || vi.getTimerCount() === 0)
        throw new Error(`the client waits without bound:\n${printed.stdout.slice(-2000)}`);
      vi.advanceTimersToNextTimer();
    }
    const { commands, started } = simulator;
    const result = { status, commands, started, mayMove, folder, seconds: elapsed() };
    simulator.powerOff();
    const listeners = io.stdout.listenerCount('drain') + stdin.listenerCount('data');
    expect([vi.getTimerCount(), listeners], 'what the Board left').toEqual([0, 0]);
    return { ...result, ...printed };
  } finally {
    vi.useRealTimers();
    vi.restoreAllMocks().unstubAllEnvs();
  }
}
