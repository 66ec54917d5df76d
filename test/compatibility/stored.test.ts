// An earlier release's shell serves a board, and then ours takes its place, as in an upgrade.
import { beforeAll, describe, expect, test } from 'vitest';
import { newKey } from '../lab/key-account.ts';
import { type Board, useLab } from '../lab/lab.ts';
import { installRelease } from '../lab/releases.ts';

const lab = useLab();
const CONFIG = `
console_cmd='printf "hello $NB_USER \\\\033[1m\\\\377\\\\n"; cat'
on_cmd=true off_cmd=true reset_cmd=true target_config=--uboot
idle_timeout=15m max_session=2h log_size=64K upload_limit=1G watch=all
`;
const JSON_VIEWS = ['list-keys --json', 'history --json', 'status --json'];
const TEXT_VIEWS = ['get-config', 'log --raw alice', 'log --raw jiří'];

describe.each([1, 2, 3] as const)('what release %i has stored', (release) => {
  let board: Board;
  const before: Record<string, string> = {};

  const upgrade = ({ name }: Board) =>
    lab.box.sh('usermod -s /usr/local/bin/novaboot-shell "$1"', [name]);

  async function succeeds(user: string, command: string, input = '') {
    const { status, stdout, stderr } = await lab.box.run(['ssh', board.as(user), command], {
      user: 'student',
      input,
    });
    expect(status, `${command}: ${stderr}`).toBe(0);
    return stdout;
  }

  beforeAll(async () => {
    board = await lab.addBoard(CONFIG, installRelease(release, lab.box));
    await succeeds('admin', 'add-key --expires 2099-07-01 jiří', lab.publicKey('stranger'));
    await succeeds('admin', 'add-key --admin second', newKey());
    await succeeds('admin', 'import-keys', `name,key\ndave,${newKey()}\nerin,${newKey()}\n`);
    await succeeds('alice', 'console');
    await succeeds('stranger', 'console');
    await lab.write('/home/student/kernel', 'old kernel');
    await lab.box.sh('rsync kernel "$1:"', [board.as('alice')], { user: 'student' });
    if (release >= 3) await succeeds('admin', 'reserve bob 2099-01-01 2099-01-02');
    await succeeds('admin', 'close waiting for a cable');
    for (const view of [...TEXT_VIEWS, ...JSON_VIEWS]) before[view] = await succeeds('admin', view);
    before.keyFile = board.read('.ssh/authorized_keys');
    await upgrade(board);
  });

  test('keys, history, closure and power read as they did', async () => {
    const [keys, history, status] = JSON_VIEWS.map((view) => JSON.parse(before[view]));
    expect(keys).toHaveLength(8);
    expect(history.length).toBeGreaterThan(8);
    expect(status).toMatchObject({ closed: 'waiting for a cable', power: 'on' });
    for (const view of JSON_VIEWS) {
      // Later releases may add fields.
      expect(JSON.parse(await succeeds('admin', view))).toMatchObject(JSON.parse(before[view]));
    }
    expect(await board.run('bob', 'console')).toMatchObject({
      status: 75,
      stderr: expect.stringContaining('waiting for a cable'),
    });
  });

  test('usage counts its turns and its closure', async () => {
    const turns = JSON.parse(before['history --json']).filter(({ action }) => action === 'hold');
    const usage = JSON.parse(await succeeds('admin', 'usage --json'));
    expect(usage).toMatchObject({ gaveUp: 0, boards: [{ turns: turns.length }] });
    expect(usage.hoursClosed).toBeGreaterThan(0);
  });

  test('logs and the configuration read as they did', async () => {
    expect(before['log --raw alice']).toBe('hello alice \x1b[1m\xff\n');
    for (const view of TEXT_VIEWS) expect(await succeeds('admin', view)).toBe(before[view]);
  });

  test('the board goes on: old keys log in, old uploads stay, and the history grows', async () => {
    await succeeds('admin', 'open');
    expect(await succeeds('stranger', 'console')).toContain('hello ji');
    expect(board.read('tftproot/kernel')).toBe('old kernel');
    await succeeds('admin', 'add-key frank', newKey());
    await succeeds('admin', 'remove-key frank');
    expect(board.read('.ssh/authorized_keys')).toBe(before.keyFile);
    const old = JSON.parse(before['history --json']);
    const history = JSON.parse(await succeeds('admin', 'history --json'));
    expect(history.slice(0, old.length)).toMatchObject(old);
    expect(history.at(-1)).toMatchObject({ action: 'remove-key' });
  });
});
