// Through sshd, a name and an admin's rights come only from a key's own line or principal.
import { beforeAll, describe, expect, test } from 'vitest';
import { type Board, type Lab, useLab } from '../../lab/lab.ts';

const CONFIG = `console_cmd='echo "console of [$NB_USER] $NB_CALLER"' allow=$(cat allow 2>/dev/null)`;
const NAMELESS = /console of \[\] (\?[\w-]{16})\n/;
const AUTHORITY = `Match User signed*
  TrustedUserCAKeys /etc/ssh/ca.pub
Match User signed2
  AuthorizedPrincipalsFile %h/principals
`;

async function editSshd(lab: Lab, edit: string, input = '') {
  // sshd says that it listens before it writes this.
  await lab.box.sh('until [ -s /run/sshd.pid ]; do sleep 0.1; done');
  const script =
    'sed -i "$1" /run/sshd_config; cat >>/run/sshd_config; kill -HUP "$(cat /run/sshd.pid)"';
  await lab.box.sh(script, [edit], { input });
  await lab.sshd.sees(/SIGHUP[^]*Server listening/);
}

async function newKey(lab: Lab, name: string, type = 'ed25519') {
  await lab.box.sh(`cd; ssh-keygen -q -t $2 -N '' -f "$1"`, [name, type], { user: 'student' });
  return lab.read(`/home/student/${name}.pub`);
}

/** `stranger` is a name of the server whose own key opens no board. */
const ssh = (board: Board, key: string, command = '') =>
  board.ssh('stranger', command, ['-T', '-i', `/home/student/${key}`], { input: '' }).exited;
const addLines = (board: Board, lines: string) =>
  board.sh('printf %s "$1" >>.ssh/authorized_keys', [lines]);
const nameOf = async (board: Board, key: string) =>
  NAMELESS.exec((await ssh(board, key, 'console')).stdout)[1];

describe('with our settings of sshd', () => {
  const lab = useLab({ hasOurSshdSettings: true });
  const sign = (key: string, flags: string) =>
    lab.box.sh(`cd; ssh-keygen -q -s ca -I id ${flags} ${key}.pub`, [], { user: 'student' });
  beforeAll(async () => {
    await lab.write('/etc/ssh/ca.pub', await newKey(lab, 'ca'), 'root');
    await editSshd(lab, '', AUTHORITY);
  });

  test('keys without a name claim none, and are users of their own', async () => {
    const board = await lab.addBoard(CONFIG);
    await addLines(board, (await newKey(lab, 'one')) + (await newKey(lab, 'two')));
    const [one, two] = [await nameOf(board, 'one'), await nameOf(board, 'two')];
    expect(one).not.toBe(two);
    expect((await ssh(board, 'one', 'log')).stdout).toContain(one);
    expect((await ssh(board, 'one', `log ${two}`)).stderr).toContain('admins only');

    await board.write('allow', 'alice');
    for (const command of ['user alice', 'user admin admin']) {
      expect(await ssh(board, 'one', command)).toMatchObject({
        status: 1,
        stdout: '',
        stderr: expect.stringContaining('Command not allowed: user'),
      });
    }
    expect((await board.run('alice', '')).stdout).toContain('console of [alice]');
    expect(await board.sh('novaboot-shell -c "user alice"')).toContain('console of [alice]');
    expect((await board.run('admin', `remove-key --purge ${one}`)).stdout).toMatch(/ logs? of \?/);
  });

  test.each(['ed25519', 'ecdsa', 'rsa'])(
    "a certificate of a key of type %s claims no name, and stays its key's when it is renewed",
    async (type) => {
      const board = await lab.addBoard(CONFIG, { name: `signed-${type}` });
      await newKey(lab, type, type);
      await sign(type, `-n ${board.name}`);
      const name = await nameOf(board, type);
      const digest = await lab.box.sh('ssh-keygen -lf "$1"', [`/home/student/${type}.pub`]);
      expect(digest.replaceAll('+', '-').replaceAll('/', '_')).toContain(`:${name.slice(1)}`);
      await sign(type, `-n ${board.name} -z 2`);
      expect((await ssh(board, type, 'user alice admin')).stdout).toContain(`[] ${name}`);
      await sign(type, `-n ${board.name} -O 'force-command=user cy'`);
      expect((await ssh(board, type)).stdout).toContain('[cy]');
    },
  );

  const authorityLine = (options) => `cert-authority,${options} ${lab.read('/etc/ssh/ca.pub')}`;
  test.each([
    ['signed2', (board) => board.write('principals', 'command="user ann" ann\nben\n')],
    [
      'listed',
      (board) =>
        addLines(
          board,
          ['principals="ann",command="user ann"', 'principals="ben"'].map(authorityLine).join(''),
        ),
    ],
  ])("on %s, a principal has its own line's name, and no other's", async (name, admit) => {
    const board = await lab.addBoard(CONFIG, { name });
    await admit(board);
    await newKey(lab, name);
    await sign(name, '-n ann');
    expect((await ssh(board, name)).stdout).toContain('[ann]');
    await sign(name, '-n ben');
    expect((await ssh(board, name, 'user ann')).stderr).toContain('Command not allowed');
    expect((await ssh(board, name)).stdout).toMatch(NAMELESS);
  });
});

describe('where sshd does not say which key has logged in', () => {
  const lab = useLab();
  beforeAll(() => editSshd(lab, '/ExposeAuthInfo/d'));

  test('a name that may have been typed does not count', async () => {
    const board = await lab.addBoard(CONFIG);
    expect((await board.run('alice', '')).stdout).toContain('[alice]');
    await addLines(board, await newKey(lab, 'one'));
    const name = await nameOf(board, 'one');
    expect(await nameOf(board, 'one')).toBe(name);
    const typed = await ssh(board, 'one', 'user alice');
    expect(typed.stdout).toMatch(NAMELESS);
    expect(typed.stderr).toContain('--setup-host');
    expect((await board.run('alice', 'console')).stdout).toContain('[alice]');

    await addLines(board, await newKey(lab, 'two'));
    expect(await nameOf(board, 'two')).not.toBe(await nameOf(board, 'one'));
  });
});
