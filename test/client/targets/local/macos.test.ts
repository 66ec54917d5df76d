// What the local targets run besides their own program, on a simulated Mac.
import { expect, test } from 'vitest';
import { useLab } from '../../../lab/lab.ts';
import { macIn } from '../../../lab/macos.ts';
import { addKernels } from '../../../lab/pc.ts';

const lab = useLab();

test('QEMU gets an overlay, with no cpio at hand', async () => {
  addKernels(lab.box.path('/home/student'));
  await lab.write('/home/student/more/file', '');
  await lab.write('/home/student/s', 'load mb\noverlay more\n');
  const client = await macIn(lab).run(['novaboot', 's']);
  expect(client.stdout, client.stderr).toContain('.cpio] holds [070701');
});

test('a console command for U-Boot gets Ctrl-C as a byte', async () => {
  const args = ['--uboot', '--remote-cmd=stty -a; exit 3'];
  const client = await macIn(lab).run(['novaboot', '/dev/null', ...args]);
  expect(client.stdout, client.stderr).toMatch(/^speed .* ?-isig /s);
});
