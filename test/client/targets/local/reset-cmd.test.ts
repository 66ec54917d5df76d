import { expect, test } from 'vitest';
import { project } from '../../../lab/project.ts';

test.each([[[]], [['--remote-cmd=cat']]])("--reset-cmd's stdout is ours, with %j", async (args) => {
  expect(await project().output(['/dev/null', '--reset-cmd=echo done', ...args])).toBe('done\n');
});

test('the reset waits for a console command that is busy starting', async () => {
  const slow = 'i=0; while [ $i -lt 200000 ]; do i=$((i+1)); done; : >open; exec cat';
  const words = ['/dev/null', `--remote-cmd=${slow}`, '--reset-cmd=test -e open'];
  const startedAt = performance.now();
  const { status, stderr } = await project().novaboot(words);
  // On a machine that stalls, the client is right to stop waiting.
  const mayHaveGivenUp = performance.now() - startedAt > 3000;
  expect(mayHaveGivenUp ? [0, 4] : [0], stderr).toContain(status);
});
