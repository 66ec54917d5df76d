import { expect, test } from 'vitest';
import { messageFrame } from '../../text/frames.ts';
import { localShell } from '../lab/local-shell.ts';

test("a session's reset waits for a console that is still busy with its start", async () => {
  const shell = localShell(`
    console_cmd='timeout 0.3 sh -c "while :; do :; done"; : >opened; cat'
    reset_cmd='test -e opened' handover=keep`);
  const env = { SSH_ORIGINAL_COMMAND: 'session --open' };
  const session = await shell.start(['-c', 'user alice'], { env }).sees('Connected');
  session.type(messageFrame({ type: 'reset' }));
  await session.sees(/"done".*}/);
  expect(session.stdout).toContain('{"type":"done"}');
  session.stdin.end();
  await session.exited;
});
