// Boards that echo a password. Each is an sh script on a terminal.
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { built } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';

const ANSWER = ['--expect=word: ', '--sendcont=Xyzzy-7\\n'];

async function talk(board: string, args: string[], env = {}) {
  const { novaboot, read } = project();
  const outputs = ['--exiton=done', '--junit=report.xml', '--log=log'];
  const words = ['/dev/null', `--remote-cmd=${board}; echo done; cat`, ...args, ...outputs];
  const { output } = await novaboot(words, { env });
  return { output, log: read('log'), report: read('report.xml') };
}

test.each([
  ['at once', 'printf "Password: "; read x', ANSWER],
  [
    'later, in a failed test',
    'stty -echo; printf "Password: "; read x; echo; sleep 0.1; echo "$x: not found"; echo not ok 1',
    ANSWER,
  ],
  [
    'in the line that fails the run',
    'printf "Password: "; read x; sleep 0.1; echo "$x is wrong"',
    [...ANSWER, '--failon=wrong'],
  ],
  ['as a PIN', 'printf "PIN: "; read x', ['--expect=PIN: ', '--sendcont=Xyzzy\\n']],
  [
    'with more typed behind it',
    'printf "Password: "; read x; read x',
    ['--expect=word: ', '--sendcont=xyzzy\\nid\\n'],
  ],
  [
    'when it is typed ahead',
    'printf "login: "; read x; read x',
    ['--expect=login: ', '--sendcont=root\\n$ENV{BOARD_PASSWORD}\\n'],
  ],
])('a password that comes back %s is in no output', async (_, board, args) => {
  for (const text of Object.values(await talk(board, args, { BOARD_PASSWORD: 'xyzzy' }))) {
    expect(text).toContain('[hidden]');
    expect(text).not.toMatch(/xyzzy/i);
  }
});

test('a password that is a common word is masked only as the answer', async () => {
  const board = 'printf "Password: "; read x; printf "more? "; read x; echo "root@board: /root"';
  const answers = ['--expect=word: ', '--sendcont=root\\n', '--expect=more? ', '--sendcont=y\\n'];
  for (const text of Object.values(await talk(board, answers)))
    expect(text).toMatch(/Password: \[hidden\]\s+more\? y\s+root@board: \/root/);
});

test("a password that the library sends is not in an error's console", async () => {
  const { openBoard } = createRequire(import.meta.url)(built('library'));
  const script = 'printf "Password: "; read x; echo done; cat';
  const board = await openBoard({ args: [`--remote-cmd=${script}`] });
  try {
    await board.console.expect('Password: ');
    await board.console.send('Xyzzy-7\n');
    await board.console.expect('done');
    await expect(board.console.expect('never', { timeout: 1 })).rejects.toMatchObject({
      console: expect.stringContaining('Password: [hidden]\n'),
    });
  } finally {
    await board.close();
  }
});
