import { PassThrough, Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Io } from '../../../client/runtime/io.ts';
import { Progress, withProgress } from '../../../client/runtime/progress.ts';
import { followProgress } from '../../../client/targets/deploy/rsync.ts';

beforeEach(
  () => void vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] }),
);
afterEach(() => void vi.useRealTimers());

/** `lines` is what a terminal would show, or without `columns` a file would hold. */
function screenOf(columns?: number) {
  const lines = [''];
  let column = 0;
  const show = (part: string) => {
    const line = lines.pop();
    if (part === '\n') lines.push(line, '');
    else if (part === '\r') lines.push(line);
    else if (part === '\x1b[K') lines.push(line.slice(0, column));
    else lines.push(line.slice(0, column) + part + line.slice(column + part.length));
    column = /^[\r\n]$/.test(part) ? 0 : column + (part === '\x1b[K' ? 0 : part.length);
  };
  const write = (bytes: Buffer, _: string, done: () => void) => {
    String(bytes)
      .split(/(\r|\n|\x1b\[K)/)
      .forEach(show);
    done();
  };
  const screen = Object.assign(new Writable({ write }), { isTTY: columns !== undefined, columns });
  return { lines, screen, io: new Io({ stdout: screen, stderr: screen }) };
}

function work(progress: Progress, seconds: number) {
  for (let step = 0; step < 10 * seconds; step++) {
    progress.add(1e5);
    vi.advanceTimersByTime(100);
  }
}

test.each([80, undefined])('short work shows nothing (columns: %s)', (columns) => {
  const { io, lines } = screenOf(columns);
  const progress = new Progress(io, 'put app', 1e7);
  work(progress, 0.8);
  progress.finish();
  expect(lines).toEqual(['']);
});

test('a terminal gets a bar with the rate and the time left, and a log an occasional line', () => {
  const [terminal, log] = [screenOf(80), screenOf()];
  const onTerminal = new Progress(terminal.io, 'put app', 1e7);
  work(onTerminal, 4);
  expect(terminal.lines).toEqual([
    `put app [${'#'.repeat(12)}${'-'.repeat(18)}] 40% of 9.5 MiB, 976.6 KiB/s, 6 s left`,
  ]);
  onTerminal.finish();
  expect(terminal.lines).toEqual(['novaboot: put app: 3.8 MiB in 4.0 s (976.6 KiB/s)', '']);
  work(new Progress(log.io, 'get log', 0), 11);
  expect(log.lines).toEqual([
    ...['novaboot: get log: 4.8 MiB, 976.6 KiB/s', 'novaboot: get log: 9.5 MiB, 976.6 KiB/s', ''],
  ]);
});

test('the bar fits any terminal', () => {
  for (let columns = 2; columns < 130; columns++) {
    const { io, lines } = screenOf(columns);
    const progress = new Progress(io, `put ${'日本/\n'.repeat(40)}`, 1e7);
    work(progress, 1.2);
    expect(lines).toHaveLength(1);
    expect(lines[0].replace(/[日本]/g, '..').length).toBeLessThan(columns);
    progress.stop();
  }
});

test('the console and our messages keep their lines, and a failure leaves no bar', async () => {
  const { io, lines, screen } = screenOf(80);
  const failing = withProgress(io, 'upload', 1e8, (progress) => {
    work(progress, 2);
    io.say('your place: 2');
    work(progress, 1);
    for (const part of ['Load', 'ing\n', '=> ']) {
      io.print(screen, part);
      work(progress, 0.3);
    }
    work(progress, 1);
    expect(lines.at(-1)).toMatch(/^upload \[/);
    return Promise.reject(new Error('cut'));
  });
  await expect(failing).rejects.toThrow('cut');
  expect(lines).toEqual(['novaboot: your place: 2', 'Loading', '=> ', '']);
});

test("rsync's report is counted across files, in any locale", async () => {
  const report = Readable.from([
    'kernel\n\r         32,768   0%    0.00kB/s    0:00:00  \r      3.000.000 100%  1,5MB/s',
    '    0:00:01 (xfr#1, to-chk=1/2)\ninitrd\n\r 500  50% 1kB/s 0:00:01  \r',
  ]).pipe(new PassThrough());
  let sum = 0;
  followProgress(report, { add: (bytes) => (sum += bytes) });
  await finished(report);
  expect(sum).toBe(3_000_500);
});
