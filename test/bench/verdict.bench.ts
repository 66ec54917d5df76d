// What the checks of a system's identity and health cost.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { kernelPath, makeInitrdCommand } from '../../demo/board.ts';
import { built, run, start } from '../lab/program.ts';
import { project } from '../lab/project.ts';
import { wire } from '../lab/serial-board.ts';
import { figure, median, milliseconds, report, succeeds } from './measure.ts';

test('verdict: the checks, at 115,200 baud', async () => {
  const build = project();
  await succeeds(run(makeInitrdCommand('armhf', build.path('initrd.gz'))));
  const qemu = start([
    ...['qemu-system-arm', '-M', 'virt', '-display', 'none', '-serial', 'stdio', '-nic', 'none'],
    ...['-kernel', kernelPath('armhf'), '-initrd', build.path('initrd.gz'), '-append', 'quiet'],
  ]);
  await qemu.sees(/ is up.* # /s);
  await wire(qemu, build.path('tty'), { baud: 115_200 });
  const samples = [];
  while (samples.length < 11) {
    const args = ['/dev/null', '--serial=tty', '--strict', '--debug', '--run=true'];
    const { stderr } = await succeeds(build.novaboot(args));
    const phases = [
      ...stderr.matchAll(/phase (?:identity|the end of the kernel's log): (\d+) ms/g),
    ];
    expect(phases).toHaveLength(2);
    samples.push(phases.reduce((sum, [, time]) => sum + Number(time), 0));
  }
  report(
    'Identity and kernel log',
    `${figure(median(samples))} ms, at best ${Math.min(...samples)} ms`,
  );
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
