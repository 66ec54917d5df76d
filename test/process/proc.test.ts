import { expect, test } from 'vitest';
import { hasEnvironmentVariable } from '../../process/proc.ts';
import { start } from '../lab/program.ts';

test('a process keeps its mark through each exec, and one with no environment has none', async () => {
  const again = 'exec sh -c "$0" "$0"';
  const restless = start(['sh', '-c', again, again], { env: { MARK: '1' } });
  const looks = Array.from({ length: 1000 }, () => hasEnvironmentVariable(restless.pid, 'MARK'));
  restless.kill();
  expect(looks).not.toContain(false);

  const bare = await start(['env', '-i', '/bin/sh', '-c', 'echo up; read _']).sees('up');
  expect(hasEnvironmentVariable(bare.pid, 'PATH')).toBe(false);
});
