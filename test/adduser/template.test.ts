import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import { built, scratchFolder, start, startOnTerminal } from '../lab/program.ts';

const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, value) => value));

test.each([
  ['pipes', start],
  ['a terminal', startOnTerminal],
])("all 256 byte values cross the template's console command, on %s", async (_, open) => {
  const home = scratchFolder();
  const port = join(home, 'port');
  const template = readFileSync(join(packageRoot, 'adduser/template.sh'), 'utf8');
  const config = template.replace('#console_cmd', 'console_cmd').replace('/dev/ttyUSB0', port);
  writeFileSync(join(home, '.novaboot-shell'), config);
  const board = start(['socat', `pty,rawer,link=${port}`, 'stdio']);
  await expect.poll(() => existsSync(port)).toBe(true);
  const user = await open([built('novaboot-shell'), 'console'], { env: { HOME: home } });
  // picocom drops what came before it had opened the port.
  await expect.poll(() => (board.type('%'), user.stdout)).toContain('%');

  board.type(ALL_BYTES);
  await user.sees(ALL_BYTES.toString('latin1'));
  user.type(ALL_BYTES);
  await board.sees(ALL_BYTES.toString('latin1'));
});
