// The shell's `boot`, beside our client. Both send a new image of 8 MB, or boot the same one again.
import { test } from 'vitest';
import { LabAccount } from '../lab/lab-account.ts';
import type { Board } from '../lab/lab.ts';
import { multibootKernel } from '../lab/multiboot.ts';
import { useBenchLab } from './contenders.ts';
import { compare, milliseconds, succeeds } from './measure.ts';

const lab = useBenchLab();
const CONFIG = `console_cmd='rm -f line; mkfifo line; echo ready; cat <>line' reset_cmd='echo PASSED >line'
target_config='--remote-expect=ready\n--grub'`;
const OPTIONS = ['--exiton=PASSED', '--no-strict'];

async function compareBoots(where: string, account: Board) {
  const name = account.as('alice');
  await lab.write('/home/student/program', multibootKernel());
  const renew = () =>
    lab.box.sh('head -c 8M /dev/urandom | cat program - >app.elf', [], { user: 'student' });
  const time = (...command: string[]) => milliseconds(() => succeeds(lab.run(command)));
  const client = () => time('novaboot', `--ssh=${name}`, 'app.elf', ...OPTIONS);
  await renew();
  await succeeds(lab.run(['scp', 'app.elf', `${name}:`]));
  await compare(`boot of an uploaded 8 MB, ${where}`, 'ms', 11, {
    novaboot: () => time('ssh', name, 'boot', 'app.elf', ...OPTIONS),
    client,
  });
  await compare(`boot - of a new 8 MB, ${where}`, 'ms', 11, {
    novaboot: () =>
      renew().then(() =>
        time('sh', '-c', 'ssh "$@" <app.elf', 'sh', name, 'boot', '-', ...OPTIONS),
      ),
    client: () => renew().then(client),
  });
}

test('boot, on a board', async () => compareBoots('on a board', await lab.addBoard(CONFIG)));

test('boot, on a lab', async () => {
  const account = await LabAccount.create(lab);
  await account.addBoard(CONFIG);
  await compareBoots('on a lab', account);
});
