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
    differences.push((await wholeRun(built('novaboot'), '--strict')) - (await wholeRun(unchecked)));
  report(`A run on ${name}, over one of release 2`, `${figure(median(differences))} ms more`);
});

test.each([4, 40])('verdict: %i MB of kernel messages', async (megabytes) => {
  const build = project();
  const line = '[   12.345678] usb 1-1: new high-speed USB device number 2 using ehci-pci\n';
  writeFileSync(build.path('log'), `${line.repeat((megabytes * 1e6) / line.length)}done\n`);
  const client = `exec "$@" --remote-cmd='cat log -' --strict --exiton=done >/dev/null`;
  const command = ['sh', '-c', client, 'sh', process.execPath, built('novaboot'), '/dev/null'];
  const time = await milliseconds(() => succeeds(run(command, { cwd: build.folder })));
  report(`--strict --exiton, ${megabytes} MB`, `${figure(time)} ms`);
});
