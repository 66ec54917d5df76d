// What the shell does with a flash request that our client would not send, and what check says.
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Progress } from '../../shell/console/flash-command.ts';
import { messageFrame } from '../../text/frames.ts';
import { localShell } from '../lab/local-shell.ts';

const CONFIG = `console_cmd=cat flash_cmd='cp "$NB_FILE" rom' restore_cmd='echo good >rom'\n`;

test('only a file in tftproot is flashed, and only by a command of the configuration', async () => {
  const shell = localShell(CONFIG);
  mkdirSync(join(shell.home, 'tftproot/folder'), { recursive: true });
  symlinkSync('../.novaboot-shell', join(shell.home, 'tftproot/link'));
  writeFileSync(join(shell.home, 'tftproot/image'), 'x');
  const env = { SSH_ORIGINAL_COMMAND: 'session --open', flash_own_cmd: 'touch rom' };
  const session = await shell.start(['-c', 'user alice'], { env }).sees('Connected');
  const files = ['../.novaboot-shell', 'link', 'folder', 'missing', '', 'a\0b'];
  for (const file of files)
    session.type(messageFrame({ type: 'flash', images: [{ file, name: '' }] }));
  session.type(messageFrame({ type: 'flash', images: [{ file: 'image', name: 'own' }] }));
  await session.sees('flash_own_cmd is not set');
  expect(session.stdout.match(/no such file was uploaded/g)).toHaveLength(files.length);
  expect(existsSync(join(shell.home, 'rom'))).toBe(false);
});

test('a damaged record counts as an unfinished flash, also for a plain console', async () => {
  const shell = localShell(`${CONFIG} console_cmd='cat rom'`);
  mkdirSync(join(shell.home, '.local/state/novaboot'), { recursive: true });
  writeFileSync(join(shell.home, '.local/state/novaboot/flashed.json'), '{"user":"ali');
  expect(await shell.runAs('alice', 'console')).toMatchObject({
    stdout: 'novaboot-shell: Connected\ngood\n',
    stderr: expect.stringContaining('restored first'),
    status: 0,
  });
});

test.each([
  ['restore_cmd=', /^warn +flashing +restore_cmd is not set/m],
  ["uploads=shared restore_cmd='cp tftproot/good rom'", /^warn +flashing +users can replace/m],
  ['flash_spl_cmd=no-such-tool', /^FAIL +flash_spl_cmd +cannot run no-such-tool/m],
])('check finds %s', async (setting, finding) => {
  const { stdout } = await localShell(CONFIG + setting).runAs('root admin', 'check');
  expect(stdout).toMatch(finding);
  expect(stdout).not.toContain('is no setting');
});

test('a progress bar shows its latest state when asked, and lines show at once', () => {
  const shown: string[] = [];
  const progress = new Progress((line) => shown.push(line));
  const take = (text: string) =>
    [...Buffer.from(text)].forEach((byte) => progress.take(Buffer.of(byte)));
  take('Mažu\r\n\r1%\r2%\r3%');
  progress.showUnfinished();
  progress.showUnfinished();
  take('\r4%\r100%\r\ndone\n');
  expect(shown).toEqual(['Mažu', '3%', '100%', 'done']);
});
