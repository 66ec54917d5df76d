// --each: how much of the boards' time goes to the boots, and the client's memory in a long batch.
import { test } from 'vitest';
import { LabAccount } from '../lab/lab-account.ts';
import { useBenchLab } from './contenders.ts';
import { figure, report, succeeds } from './measure.ts';

const lab = useBenchLab();
const BOARDS = 3;
const BOOT_SECONDS = 3;

const SUBMIT = `rm -rf class; mkdir class; cd class
for n in $(seq "$1"); do mkdir $n; echo 'load app' >$n/boot; head -c "$2" /dev/urandom >$n/app; done`;

/** Each board fetches the program at its reset, and passes after `seconds`. */
async function grade(runs: number, size: string, seconds: number) {
  const account = await LabAccount.create(lab);
  const boot = `cat tftproot/app >/dev/null; (sleep ${seconds}; seq 5000; echo PASSED) >line 2>&1 &`;
  for (let count = 0; count < BOARDS; count++) {
    const board = await account.addBoard(`console_cmd='cat <>line' reset_cmd='${boot}'`);
    await board.sh('mkfifo line');
  }
  await lab.box.sh(SUBMIT, [String(runs), size], { user: 'student' });
  const command = `/usr/bin/time -f '%e %M' novaboot --each class/*/boot --ssh="$0" \
    --exiton=PASSED --results=class/out`;
  const { stderr } = await succeeds(lab.run(['sh', '-c', command, account.as('alice')]));
  const [elapsed, kilobytes] = stderr.trim().split('\n').at(-1).split(' ').map(Number);
  return { elapsed, megabytes: kilobytes / 1000 };
}

test('batch: 30 submissions on three boards', async () => {
  const { elapsed } = await grade(30, '1M', BOOT_SECONDS);
  const share = (30 * BOOT_SECONDS) / (BOARDS * elapsed);
  report('30 submissions', `${elapsed} s; the boards spend ${figure(share)} of it on boots`);
});

test.each([100, 1000])('batch: memory for %i runs', async (runs) => {
  const { elapsed, megabytes } = await grade(runs, '1K', 0.2);
  report(`${runs} runs`, `${elapsed} s, ${figure(megabytes)} MB`);
});
