// Real Linux, whose own messages cut into the output, with the Debian installer's busybox.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { kernelPath, makeInitrdCommand } from '../../../demo/board.ts';
import { readReport } from '../../lab/junit.ts';
import { run } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';

const SELFTEST = `#!/bin/sh
say() { echo "<2>$1" >/dev/kmsg; }
printf 'TAP version 13\\n1..2\\nok 1 fi'
say 'KTAP version 1'; say '1..1'; say '    # Subtest: suite'; say '    ok 1 case'; say 'ok 1 suite'
echo rst
echo "ok 2 $1 # SKIP"
`;

/** What passes a job's output on to the console holds a removed scratch file, until it is done. */
const UNTIL_JOBS_HAVE_PRINTED =
  'while ls -l /proc/[0-9]*/fd 2>&- | grep -q "novaboot.*deleted"; do sleep 1; done';

test('runs commands and moves files in QEMU, until the kernel panics', async () => {
  const data = randomBytes(40_000);
  const build = project({
    // The kernel stamps no message until we ask it to.
    linux: `load ${kernelPath('armhf')} console=ttyAMA0 quiet printk.time=0 printk.devkmsg=on\nload initrd.gz\n`,
    selftest: SELFTEST,
    data,
  });
  expect((await run(makeInitrdCommand('armhf', build.path('initrd.gz')))).status).toBe(0);
  const noise = 'while [ ! -e /hush ]; do echo "<2>noise" >/dev/kmsg; sleep 1; done &';
  const client = await build.novaboot([
    ...['linux', '--junit=report.xml', '--put=selftest', '--run=./selftest -v', `--run=${noise}`],
    ...['--put=data:/tmp', '--get=/tmp/data:back', '--run=dmesg | grep "ok 1 suite"; touch /hush'],
    // This busybox has no tee, and the system no /dev/shm.
    '--run=(until [ -e /tmp/go ]; do sleep 1; done; echo from a job) &',
    `--run=mount -t tmpfs none /tmp; touch /tmp/go; ${UNTIL_JOBS_HAVE_PRINTED}`,
    ...['--run=echo c >/proc/sysrq-trigger', '--run=true'],
  ]);
  expect(client.stdout, client.stderr).toMatch(
    /^TAP version 13\n1\.\.2\nok 1 first\nok 2 -v # SKIP\n\[ +[\d.]+\] ok 1 suite\n$/,
  );
  expect(readFileSync(build.path('back')).equals(data)).toBe(true);
  expect(client.stderr).toMatch(/ is up\r?\n.*\] noise.*from a job.*Kernel panic/s);
  expect(client.stderr).toMatch(/novaboot: the system went down before .*: Kernel panic.*\n$/);
  expect(client.status).toBe(5);
  expect(readReport(build.read('report.xml')).verdicts).toEqual(
    expect.arrayContaining([
      'novaboot: boot: passed',
      'novaboot: echo c >/proc/sysrq-trigger: failure',
      'novaboot: true: skipped',
      'kernel.suite: case: passed',
      './selftest -v: first: passed',
      './selftest -v: -v: skipped',
    ]),
  );
}, 300_000);
