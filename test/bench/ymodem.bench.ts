// YMODEM to real U-Boot in QEMU, through a simulated line of 115,200 baud.
import { test } from 'vitest';
import { buildProgram } from '../lab/bare-program.ts';
import { project } from '../lab/project.ts';
import { ubootOnLine } from '../lab/uboot-line.ts';
import { figure, milliseconds, report, succeeds } from './measure.ts';

const BAUD = 115_200;

test.each([0, 40])('YMODEM, with a round trip of %i ms', async (roundTripMs) => {
  const program = buildProgram({ padding: 400_000 });
  const build = project({ 'app.elf': program });
  await ubootOnLine(build.path('tty'), { baud: BAUD, roundTripMs });
  const args = ['app.elf', '--serial=tty', '--uboot', '--loader=ymodem', '--exiton=PASSED'];
  let summary = '';
  const whole = await milliseconds(async () => {
    summary = (await succeeds(build.novaboot(args))).stderr;
  });
  const load = Number(/kB in (\S+) s/.exec(summary)[1]);
  const cell = (seconds: number) =>
    `${figure(seconds)} s, ${figure((100 * program.length) / seconds / (BAUD / 10))}% of the line`;
  report(
    `400 kB by YMODEM, ${roundTripMs} ms round trip`,
    `${cell(load)}; the whole run ${cell(whole / 1000)}`,
  );
});
