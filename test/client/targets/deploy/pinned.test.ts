// What reaches a lab's board is the build as it was when the run began.
import { expect, test } from 'vitest';
import { useLab } from '../../../lab/lab.ts';
import { installOldShell, OLD_SHELL } from '../../../lab/old-shell.ts';

const lab = useLab();
const CONFIG = `
console_cmd='rm -f line; mkfifo line; echo ready; cat <>line'
reset_cmd='cd tftproot; echo "booted $(cat k initrd) $(ls novaboot-*.cpio | wc -l)." >../line'
handover=keep
target_config=--remote-expect=ready`;

test.each([
  ['our shell', () => ({})],
  [
    'the sh shell, which takes the upload after the wait',
    () => installOldShell(lab).then(() => ({ shell: OLD_SHELL })),
  ],
])('a rebuild in the queue changes nothing, even of ../k, with %s', async (_, options) => {
  const board = await lab.addBoard(CONFIG, await options());
  const build = async (word: string) => {
    for (const file of ['k', 'out/initrd', 'out/more/x'])
      await lab.write(`/home/student/${file}`, word);
  };
  await build('old');
  await lab.write('/home/student/s', 'BUILDDIR=out\nload ../k\nload initrd\noverlay more\n');
  const bob = await board.hold('bob', ['-tt']);
  const client = lab.start([
    'novaboot',
    's',
    `--ssh=${board.as('alice')}`,
    '--exiton-re=booted.*\\.',
  ]);
  await client.sees(/bob|occupied/);
  await build('rebuilt');
  bob.kill();
  await client.exited;
  expect(client.stdout, client.stderr).toContain('booted oldold 1.');
  expect(client.status).toBe(0);
});
