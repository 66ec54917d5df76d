// Each key that we add really logs in. sshd has Debian's own settings, which allow forwarding.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Container, FIRST_BOOT_MS } from '../../lab/container.ts';
import { PoweredBoard } from '../../lab/powered-board.ts';
import { plugInSecurityKey } from '../../lab/security-key.ts';

let server: Container;
let board: PoweredBoard;
beforeAll(async () => {
  server = await Container.bootLabServer();
  const config = `target_config=$NB_USER\nconsole_cmd='echo "agent=$SSH_AUTH_SOCK"; tty'`;
  board = await PoweredBoard.create(server, 'board', config);
  await server.sh(`rm /etc/ssh/sshd_config.d/novaboot.conf; systemctl restart ssh`);
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

let keyCount = 0;
async function newKeyPair(options = '-ted25519') {
  const file = `/root/key${++keyCount}`;
  await server.sh(`ssh-keygen -q ${options} -N '' -C 'my laptop' -f "$1"`, [file]);
  return { file, text: server.read(`${file}.pub`) };
}

const ssh = (file, ...args) => server.run(['ssh', '-i', file, 'board@localhost', ...args]);
const nameOf = async (file) =>
  Buffer.from((await ssh(file, 'get-config')).stdout, 'latin1').toString();

async function admin(command, input = '') {
  expect(await board.ssh(command, input)).toMatchObject({ status: 0, stderr: '' });
}

test.each(['-ted25519', '-trsa -b1024', '-tecdsa -b256', '-tecdsa -b384', '-tecdsa -b521'])(
  'a key made with %s logs in, in either form',
  async (options) => {
    const [plain, putty] = [await newKeyPair(options), await newKeyPair(options)];
    await admin(
      'add-key alice',
      plain.text + (await server.sh('ssh-keygen -ef "$1"', [putty.file])),
    );
    expect([await nameOf(plain.file), await nameOf(putty.file)]).toEqual(['alice', 'alice']);
  },
);

test.each(['ed25519', 'ecdsa'] as const)('a security key of kind %s logs in', async (kind) => {
  const key = await plugInSecurityKey(kind, server.path(`/run/${kind}`));
  await server.sh('cat >token.pub', [], key);
  await admin('add-key tokened', key);
  const options = [`-oIdentityAgent=/run/${kind}`, '-oIdentitiesOnly=yes', 'get-config'];
  expect((await ssh('token.pub', ...options)).output).toBe('tokened');
});

test.each(
  Object.entries({
    'CRLF, a mark and blank lines': (text) => `\ufeff\n${text}\n`.replaceAll('\n', '\r\n'),
    'UTF-16': (text) => Buffer.from(`\ufeff${text}`.replace('\n', '\r\n'), 'utf16le'),
    "a mail client's wrap": (text) => text.replace(' ', '\r\n').replace(/.{40}/g, '$&\r\n'),
  }),
)('a key saved with %s logs in', async (_, save) => {
  const { file, text } = await newKeyPair();
  await admin('add-key Žofie.N+lab@uni', save(text));
  expect(await nameOf(file)).toBe('Žofie.N+lab@uni');
});

test('an imported key logs in as no admin, until it is removed', async () => {
  const { file, text } = await newKeyPair();
  await admin('import-keys', `name;key\r\nbob;${text}`);
  expect(await nameOf(file)).toBe('bob');
  for (const command of ['add-key eve', 'shell']) {
    expect((await ssh(file, command)).stderr).toContain('Command not allowed');
  }
  await admin('add-key --admin bob', text);
  expect((await ssh(file, 'list-keys')).stdout).toMatch(/^bob +admin/m);
  await admin('remove-key bob');
  expect((await ssh(file, 'help')).stderr).toContain('Permission denied');
});

test('sshd refuses a key once it has expired', async () => {
  const { file, text } = await newKeyPair();
  await admin('add-key --expires 2999-12-31 carol', text);
  expect(await nameOf(file)).toBe('carol');
  await admin('add-key --expires 2020-01-01T12:00Z carol', text);
  expect((await ssh(file, 'help')).stderr).toContain('Permission denied');
});

test('a key gets a terminal, and forwards neither ports nor its agent', async () => {
  const { file, text } = await newKeyPair();
  await admin('add-key dave', text);
  expect((await ssh(file, '-W', 'localhost:22')).stderr).toContain('administratively prohibited');
  const remote = await ssh(file, '-oExitOnForwardFailure=yes', '-R', '2222:localhost:22', 'help');
  expect(remote.stderr).toContain('remote port forwarding failed');
  const withAgent = await server.sh('ssh-agent ssh -Att -i "$1" board@localhost console', [file]);
  expect(withAgent).toMatch(/agent=\r*\n\/dev\/pts\//);
});
