import { expect, test } from 'vitest';
import { project } from '../../../lab/project.ts';

test.each([[[]], [['--remote-cmd=cat']]])("--reset-cmd's stdout is ours, with %j", async (args) => {
  expect(await project().output(['/dev/null', '--reset-cmd=echo done', ...args])).toBe('done\n');
});
