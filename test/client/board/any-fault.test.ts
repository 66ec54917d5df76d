// Any fault, at any point of any run, through each way of calling us: never a pass.
import { existsSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { faultyBoard, REBOOTING, WARNING } from '../../lab/faulty-board.ts';
import { built, start } from '../../lab/program.ts';

const RUNS = Number(process.env.NOVABOOT_RUNS ?? 18);
const AT_ONCE = 6;
/** Only a stall has to wait for it. */
const STALL_SECONDS = 10;
const STEP = `#!/bin/sh
touch ran-$NAME; echo 1..1
if [ -e fails ]; then rm fails; echo not ok 1 $1; else echo ok 1 $1; fi`;
/** A reset wipes out what comes after a boot's last step, so silent faults must come before it. */
const LAST = 'last-of-its-boot';
const FINAL = 'last-of-all';

const FAULTS = {
  panic: (board) => board.panic(),
  report: (board) => board.printk(WARNING, { taint: 512 }),
  'failed KUnit test': (board) => board.printk('not ok 1 sum'),
  restart: (board) => board.start('installed'),
  'dead console': (board) => (board.freeze(), board.breakConsole()),
  'quiet report': (board) => board.printk(WARNING, { isQuiet: true, taint: 512 }),
  'mute restart': (board) => board.start('installed', ''),
  stall: (board) => board.freeze(),
  'failed test that loses its "not"': () => {},
};
const VISIBLE = ['panic', 'report', 'failed KUnit test'];
const SILENT = ['quiet report', 'mute restart', 'stall', 'failed test that loses its "not"'];

const story = fc.record({
  /** Each boot's steps. The next boot begins with a reset, or with the system's own reboot. */
  boots: fc.array(
    fc.record({
      steps: fc.array(fc.constantFrom('run', 'put', 'get'), { maxLength: 2 }),
      endsBy: fc.constantFrom('reset', 'reboot'),
    }),
    { minLength: 1, maxLength: 3 },
  ),
  isHeld: fc.boolean(),
  /** When the lab fails once, to be met by a retry. */
  labFault: fc.constantFrom(undefined, 'first', 'after the fault'),
  fault: fc.noBias(fc.constantFrom(...Object.keys(FAULTS))),
  /** In bytes of the systems' output. */
  at: fc.noBias(fc.oneof(fc.nat(300), fc.nat(6000), fc.nat(15_000))),
  /** A fault that shows may also come during the log's reading, or the reboot. */
  atText: fc.constantFrom(undefined, undefined, 'first=', REBOOTING),
});

function callsOf({ boots }, isHeld: boolean) {
  return boots.flatMap(({ steps, endsBy }, index) => {
    const isFinal = index === boots.length - 1;
    const calls = steps.map((method) =>
      method === 'run'
        ? { method, command: 'step one' }
        : {
            method,
            local: method === 'put' ? 'step' : 'back',
            remote: method === 'put' ? 'copy' : 'step',
          },
    );
    const name = !isFinal ? LAST : isHeld ? 'one' : FINAL;
    const reboot = { method: 'reboot', ...(endsBy === 'reboot' && { command: 'reboot' }) };
    return [...calls, { method: 'run', command: `step ${name}` }, ...(isFinal ? [] : [reboot])];
  });
}

async function boardFor(plot, hasFault: boolean) {
  const board = await faultyBoard({ step: STEP });
  const { fault, labFault } = plot;
  const atText = SILENT.includes(fault) ? undefined : plot.atText;
  let [left, isDue, isClosing, recent] = [plot.at, hasFault, false, ''];
  const strike = () => {
    isDue = false;
    FAULTS[fault](board);
    if (labFault === 'after the fault' && VISIBLE.includes(fault)) board.breakConsole();
  };
  const isLossy = hasFault && fault.includes('loses');
  if (isLossy) writeFileSync(board.path('fails'), '');
  board.onBoot = () => (isClosing = false);
  board.filter = (text) => {
    const sees = (word) => (recent + text).includes(word);
    if (isLossy && isDue && text.includes('not ok')) {
      isDue = false;
      text = text.replace('not ok', 'ok');
    }
    const isNow = sees(FINAL) || (atText ? sees(atText) : !isClosing && left < text.length);
    const cut =
      isDue && !isLossy && isNow ? Math.max(0, sees(FINAL) || atText ? 0 : left) : text.length;
    isClosing ||= sees(LAST);
    recent = isClosing ? '' : (recent + text).slice(-20);
    left -= text.length;
    board.print(text.slice(0, cut));
    if (cut === text.length) return;
    strike();
    if (fault.includes('report') || fault.includes('KUnit')) board.print(text.slice(cut));
  };
  let resets = 0;
  board.orders.reset = () => {
    if (++resets === 1 && labFault === 'first') return board.breakConsole();
    void board.start('ours');
  };
  // A console that is dead stays so, or a retry would rightly pass.
  if (fault === 'dead console') {
    const { onBoot } = board;
    board.onBoot = () => (hasFault && !isDue ? FAULTS[fault](board) : onBoot());
  }
  board.orders.chatter = () => board.filter('[    5.000000] usb 1-1: new device\r\n'.repeat(20));
  const seconds = hasFault && ['stall', 'mute restart'].includes(fault) ? STALL_SECONDS : 100;
  const words = [...board.words, `--exiton-timeout=${seconds}`, ...(labFault ? ['--retry=1'] : [])];
  return { ...board, words, seconds };
}

/** Each resolves to the status and to what it has to say. */
const CALLERS = {
  async 'the command line'(board, plot) {
    const args = callsOf(plot, plot.isHeld).map(({ method, command, local, remote }) => {
      const files = method === 'put' ? `${local}:${remote}` : `${remote}:${local}`;
      return `--${method}=${local ? files : (command ?? '')}`;
    });
    const inner = `"${process.execPath}" "${built('novaboot')}" --exiton-timeout=${board.seconds}`;
    if (plot.isHeld) args.push(`--hold=./order chatter; ${inner} --run='step ${FINAL}'`);
    const { status, stderr } = await board.novaboot([...board.words, ...args, '--junit=r.xml']);
    const isClean = /^<testsuites [^>]*failures="0" errors="0"/m.test(board.read('r.xml'));
    expect(isClean, stderr).toBe(status === 0);
    return [status, stderr];
  },

  async 'the library'(board, plot) {
    const { openBoard } = createRequire(import.meta.url)(built('library'));
    const [script, ...args] = board.words.map((word) =>
      word.replace(/^(--\S+-cmd=)/, `$1cd ${board.folder}; `),
    );
    const one = await openBoard({ script: board.path(script), args });
    const work = async () => {
      await one.boot();
      for (const { method, command, local, remote } of callsOf(plot, false)) {
        if (method === 'run') await one.run(command, { timeout: board.seconds * 1000 });
        if (method === 'put') await one.put(board.path(local), remote);
        if (method === 'get') await one.get(remote, board.path(local));
        if (method === 'reboot') await one.reboot({ command });
      }
    };
    return work()
      .finally(() => one.close())
      .then(
        () => [0, ''],
        (error) => [error.status, error.message + error.console],
      );
  },

  async 'JSON lines'(board, plot) {
    const server = start([process.execPath, built('novaboot'), '--json-lines'], {
      cwd: board.folder,
    });
    const answers = createInterface(server.streams.stdout)[Symbol.asyncIterator]();
    const calls = [
      { method: 'open', boards: [{ args: board.words }] },
      { method: 'boot' },
      ...callsOf(plot, false),
      { method: 'close' },
    ];
    for (const call of calls) {
      const limit = call.method === 'run' && { timeout: board.seconds * 1000 };
      server.type(`${JSON.stringify({ board: 0, ...call, ...limit })}\n`);
      const { error } = JSON.parse((await answers.next()).value);
      if (error) return [error.status, error.message + error.console];
    }
    return [0, ''];
  },
};

test.each(Object.entries(CALLERS))(
  'through %s, a run passes without its fault and never with it',
  async (name, call) => {
    const attempt = async (plot, hasFault: boolean) => {
      const board = await boardFor(plot, hasFault);
      const [status, said] = await call(board, plot);
      const account = `${JSON.stringify(plot)}\n${said}`;
      expect(hasFault ? [4, 5, 6, 7] : [0], account).toContain(status);
      expect(existsSync(board.path('ran-installed')), account).toBe(false);
    };
    const { seed } = fc.readConfigureGlobal();
    const plots = fc.sample(story, { numRuns: RUNS, seed: seed + name.length });
    const work = plots.flatMap((plot) => [() => attempt(plot, true), () => attempt(plot, false)]);
    const worker = async () => {
      while (work.length > 0) await work.shift()();
    };
    await Promise.all(Array.from({ length: AT_ONCE }, worker));
  },
  600_000,
);
