// Runs the client's boot phases against a simulated board, in this process and on a fake clock, so
// that a board that takes minutes is tested in milliseconds.
import { statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import type { Target } from '../../../client/target/target.ts';
import { readSettings } from '../../../client/options/read-settings.ts';
import { goalsRequest } from '../../../client/options/requests/goals.ts';
import { scriptRequest } from '../../../client/options/requests/script.ts';
import { readPlans } from '../../../client/script/read-plans.ts';
import { Journal } from '../../../client/linux/journal.ts';
import { readGoals } from '../../../client/board/goals.ts';
import { boot } from '../../../client/cli/boot.ts';
import { reportFailure } from '../../../text/failure.ts';
import { scratchFolder } from '../program.ts';
import { type Profile, profile } from './profile.ts';
import { Simulator } from './simulator.ts';

const LONGEST_RUN_SECONDS = 900;
const LATENCY_MS = 5;

export interface Scenario {
  /** Default: `load k a=1`. */
  script?: string;
  /** They follow `--uboot`. */
  args?: string[];
  /** Beside a kernel `k` of 1000 bytes. */
  files?: Record<string, string | Buffer>;
  isAlreadyUp?: boolean;
}

function connect(board: Profile, folder: string) {
  const [input, output] = [new PassThrough(), new PassThrough()];
  let underWay = '';
  const deliver = () => {
    const bytes = Buffer.from(underWay, 'latin1');
    underWay = '';
    for (let at = 0; at < bytes.length; at += board.chunkBytes)
      output.write(bytes.subarray(at, at + board.chunkBytes));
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

function capture(stream: NodeJS.WriteStream) {
  const spy = vi.spyOn(stream, 'write').mockReturnValue(true);
  return () => spy.mock.calls.map(([text]) => text).join('');
}

function countListeners() {
  return process.stdout.listenerCount('drain') + process.stdin.listenerCount('data');
}

export async function simulate(board: Partial<Profile>, scenario: Scenario = {}) {
  const { script = 'load k a=1', args = [], files, isAlreadyUp = false } = scenario;
  const folder = scratchFolder();
  for (const [name, content] of Object.entries({ s: script, k: 'k'.repeat(1000), ...files }))
    writeFileSync(join(folder, name), content);
  vi.stubEnv('NOVABOOT_CONFIG_DIR', folder + '/none').stubEnv('XDG_CONFIG_HOME', folder);
  const settings = await readSettings([join(folder, 's'), '--uboot', ...args]);
  const plans = await readPlans(scriptRequest(settings));
  const goals = await readGoals(goalsRequest(settings), plans);

  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date'],
  });
  vi.spyOn(process, 'stdin', 'get').mockReturnValue(Readable.from([]) as typeof process.stdin);
  const [stdout, stderr] = [capture(process.stdout), capture(process.stderr)];
  try {
    const listeners = countListeners();
    const began = Date.now();
    const elapsed = () => (Date.now() - began) / 1000;
    const { simulator, target } = connect(profile(board), folder);
    /** For each call of onBootStart, how many commands the board had run. */
    const bootStarts: number[] = [];
    let status: number | undefined;
    boot({
      ...{ settings, goals, target, isAlreadyUp, journal: new Journal() },
      files: { plans, sets: [], bootloaderFiles: [] },
      onBootStart: () => bootStarts.push(simulator.commands.length),
    }).then(
      () => (status = 0),
      (error) => (status = reportFailure('novaboot', error)),
    );
    for (await nextTurn(); status === undefined; await nextTurn()) {
      if (elapsed() > LONGEST_RUN_SECONDS || vi.getTimerCount() === 0)
        throw new Error(`the client waits without bound:\n${stdout().slice(-2000)}`);
      vi.advanceTimersToNextTimer();
    }
    const { commands, started } = simulator;
    const result = { status, commands, started, bootStarts, folder, seconds: elapsed() };
    simulator.powerOff();
    expect([vi.getTimerCount(), countListeners()], 'what boot() left').toEqual([0, listeners]);
    return { ...result, stdout: stdout(), stderr: stderr() };
  } finally {
    vi.useRealTimers();
    vi.restoreAllMocks().unstubAllEnvs();
  }
}
