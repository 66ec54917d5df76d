// What the checks of a system's identity and health cost.
import { writeFileSync } from 'node:fs';
import { test } from 'vitest';
import { kernelPath, makeInitrdCommand } from '../../demo/board.ts';
import { built, run, start } from '../lab/program.ts';
import { project } from '../lab/project.ts';
import { release } from '../lab/releases.ts';
import { serialBoard, wire } from '../lab/serial-board.ts';
import { figure, median, milliseconds, report, succeeds } from './measure.ts';

async function emulatedBoard() {
  const build = project();
  await succeeds(run(makeInitrdCommand('armhf', build.path('initrd.gz'))));
  const qemu = start([
    ...['qemu-system-arm', '-M', 'virt', '-display', 'none', '-serial', 'stdio', '-nic', 'none'],
    ...['-kernel', kernelPath('armhf'), '-initrd', build.path('initrd.gz'), '-append', 'quiet'],
  ]);
  await qemu.sees(/ is up.* # /s);
  await wire(qemu, build.path('tty'), { baud: 115_200 });
  return build;
}

test.each([
  ["this machine's sh", () => serialBoard(['dash', '-i'], { baud: 115_200 })],
  ['emulated ARM', emulatedBoard],
])('verdict: the checks, at 115,200 baud, on %s', async (name, makeBoard) => {
  const { folder: cwd } = await makeBoard();
  const wholeRun = (client: string, ...args: string[]) => {
    const command = [process.execPath, client, '/dev/null', '--serial=tty', '--run=true', ...args];
    return milliseconds(() => succeeds(run(command, { cwd })));
  };
  // That release has none of the checks.
  const unchecked = `${release(2).root}/dist/novaboot.cjs`;
  const differences = [];
  while (differences.length < 21)
    differences.push((await wholeRun(built('novaboot'))) - (await wholeRun(unchecked)));
  report(`A run on ${name}, over one without checks`, `${figure(median(differences))} ms more`);
});

const MESSAGE = 'usb 1-1: new high-speed USB device number 2 using ehci-pci';
const REPORT = ['WARNING: CPU: 0 PID: 1 at a.c:7', ' probe+0x1/0x2', '---[ end trace 0 ]---'];

test.each([
  [55_000, 'kernel messages', [MESSAGE]],
  [550_000, 'kernel messages', [MESSAGE]],
  [10_000, 'ignored reports', REPORT],
  [100_000, 'ignored reports', REPORT],
])('verdict: %i %s', async (count, name, lines) => {
  const build = project();
  const stamped = (_, index: number) =>
    lines.map((line) => `[${(index / 1000).toFixed(6).padStart(12)}] ${line}\n`).join('');
  writeFileSync(build.path('log'), `${Array.from({ length: count }, stamped).join('')}done\n`);
  const client = `exec "$@" --remote-cmd='cat log -' --ignore-fault=a.c --exiton=done >/dev/null`;
  const command = ['sh', '-c', client, 'sh', process.execPath, built('novaboot'), '/dev/null'];
  const time = await milliseconds(() => succeeds(run(command, { cwd: build.folder })));
  report(`--exiton, after ${count} ${name}`, `${figure(time)} ms`);
});
