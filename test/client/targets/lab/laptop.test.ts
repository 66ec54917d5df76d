// Keys, shells and ~/.ssh/config as people really have them.
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { wire } from '../../../lab/key-account.ts';
import { type Board, useLab } from '../../../lab/lab.ts';
import { installOldShell, OLD_SHELL } from '../../../lab/old-shell.ts';

const lab = useLab();
const CONFIG = `console_cmd='echo "this is $USER"; cat' reset_cmd=true target_config=--grub
handover=keep uploads=shared`;
let board: Board;

const asStudent = (script: string, ...args: string[]) =>
  lab.box.sh(script, args, { user: 'student' });
const boot = (ssh: string, env = {}) => lab.run(['novaboot', 'script', `--ssh=${ssh}`], { env });
/** Makes the usual configuration have a host of that name, which logs in with the key file of the same name. */
const addHost = (name: string, ...lines: string[]) =>
  asStudent(
    'cd .ssh; [ -e "$1" ] || cp alice "$1"; printf "Host %s\\n%s\\n" "$1" "$2" | cat - usual >new; mv new config',
    name,
    lines.join('\n'),
  );

beforeAll(async () => {
  board = await lab.addBoard(CONFIG);
  await asStudent('cp .ssh/config .ssh/usual');
  await lab.write('/home/student/script', 'load kernel\n');
  await lab.write('/home/student/kernel', 'K');
  await installOldShell(lab);
});

afterEach(() => asStudent('cp .ssh/usual .ssh/config'));

describe('a refused login gives status 4 and one line with the cause and the cure', () => {
  const expectRefusal = ({ stderr, status }, message: RegExp) => {
    expect(stderr).toMatch(new RegExp(`^novaboot: cannot connect to .*${message.source}.*\n$`));
    expect(status).toBe(4);
  };

  test.each([
    ['open', 'cp alice open; chmod 644 open', /0644 .* too open\. Run: chmod 600 .*\/\.ssh\/open/],
    ['cut', 'printf %s "$(cat alice)" >cut', /\.ssh\/cut.* lacks its final newline/],
    ['crlf', "sed 's/$/\\r/' alice >crlf", /\.ssh\/crlf.* has CRLF line ends/],
  ])('for the key "%s"', async (name, spoil, message) => {
    await asStudent(`cd .ssh; umask 077; ${spoil}`);
    expectRefusal(await boot(board.as(name)), message);
  });

  test('also where ssh is told to be quiet, and on a terminal', async () => {
    await addHost('quiet', 'LogLevel QUIET');
    await asStudent('chmod 644 .ssh/quiet');
    const user = await lab.startOnTerminal(['novaboot', 'script', '--ssh', board.as('quiet')]);
    expect((await user.exited).stdout).toMatch(/^novaboot: cannot connect .*chmod 600 .*\r\n$/);
  });

  test('for an agent that offers seven other keys first', async () => {
    const crowd =
      'for n in 1 2 3 4 5 6 7; do ssh-keygen -qt ed25519 -N "" -f k$n; ssh-add -q k$n; done';
    const script = `${crowd}; novaboot script --ssh "$0"`;
    const result = await lab.run(['ssh-agent', 'sh', '-c', script, board.as('alice')]);
    expectRefusal(result, /Too many authentication failures.*IdentitiesOnly/);
  });

  test('for a key that has expired', async () => {
    const expired = await lab.addBoard(CONFIG);
    await expired.sh(`sed -i 's/^/expiry-time="20200101",/' .ssh/authorized_keys`);
    expectRefusal(await boot(expired.as('alice')), /Permission denied.*may have expired/);
  });

  test('for an unknown host key, where nobody can be asked', async () => {
    await addHost('unknown', 'HostKeyAlias unknown');
    expectRefusal(await boot(board.as('unknown')), /Host key verification failed.*known_hosts/);
  });

  test('for a proxy command that is missing', async () => {
    await addHost('lost', 'ProxyCommand no-such-proxy %h');
    expectRefusal(await boot(board.as('lost')), /no-such-proxy.*not found/);
  });
});

test.each([
  ['/bin/false', { SHELL: '/bin/false' }],
  ['missing', { SHELL: '/no/such/bash' }],
  ['unset', { SHELL: undefined }],
])('works when $SHELL is %s, also through a proxy command', async (_, env) => {
  await addHost('proxied', 'ProxyCommand socat - TCP:127.0.0.1:22');
  for (const host of ['alice', 'proxied']) expect((await boot(board.as(host), env)).status).toBe(0);
});

test('works whatever ~/.ssh/config asks of a session, and leaves no master behind', async () => {
  await addHost(
    'fussy',
    ...['IgnoreUnknown UseKeychain', 'UseKeychain yes', 'ForkAfterAuthentication yes'],
    ...['RemoteCommand tmux', 'RequestTTY force', 'StdinNull yes', 'SessionType subsystem'],
    ...['PermitLocalCommand yes', 'LocalCommand sleep 1000', 'LogLevel DEBUG3'],
  );
  expect(await boot(board.as('fussy'))).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^.*Created.*\n$/),
  });
  await expect.poll(() => lab.processesOf('student')).toEqual([]);
});

test.each(['RSYNC_PROTECT_ARGS', 'RSYNC_OLD_ARGS'])('uploads with %s=1', async (variable) => {
  await lab.write('/home/student/kernel', variable);
  expect((await boot(board.as('alice'), { [variable]: '1' })).status).toBe(0);
  expect(board.read('tftproot/kernel')).toBe(variable);
});

test.each([
  ['our shell', {}],
  ['the sh shell', { shell: OLD_SHELL }],
])('the default prefix is the User of ~/.ssh/config, with %s', async (_, options) => {
  const mine = await lab.addBoard(CONFIG, options);
  await addHost(`my-${mine.name}`, `User ${mine.name}`);
  expect((await boot(`my-${mine.name}`)).status).toBe(0);
  expect(mine.read('tftproot/menu.lst')).toContain(`kernel /${mine.name}/kernel`);
});

test("a security key's request for a touch reaches the user", async () => {
  // A key whose token is not plugged in: ssh asks for the touch before it finds that out.
  const type = 'sk-ssh-ed25519@openssh.com';
  const fields = (...values) => Buffer.from(wire(...values), 'base64');
  const blob = fields(type, Buffer.alloc(32, 9), 'ssh:');
  const secret = Buffer.concat([Buffer.alloc(8), blob, Buffer.of(1), fields('handle', '', '')]);
  const padding = Buffer.from([1, 2, 3, 4, 5, 6, 7].slice(0, -secret.length & 7));
  const file = Buffer.concat([
    Buffer.from('openssh-key-v1\0'),
    fields('none', 'none', ''),
    Buffer.of(0, 0, 0, 1),
    fields(blob, Buffer.concat([secret, padding])),
  ]);
  const armour = (edge) => `-----${edge} OPENSSH PRIVATE KEY-----\n`;
  await lab.write(
    '/home/student/.ssh/token',
    `${armour('BEGIN')}${file.toString('base64')}\n${armour('END')}`,
  );
  await asStudent('chmod 600 .ssh/token');
  await addHost('token', 'BatchMode no');
  await board.sh('echo "$1" >>.ssh/authorized_keys', [`${type} ${blob.toString('base64')}`]);
  const user = await lab.startOnTerminal(['novaboot', 'script', '--ssh', board.as('token')]);
  expect((await user.exited).stdout).toMatch(/Confirm user presence.*security key plugged in/s);
});

test('a pool asks one question at a time, echoes no passphrase, and stops at a free board', async () => {
  const [busy, free, spare] = [await lab.addBoard(CONFIG), board, await lab.addBoard(CONFIG)];
  await busy.hold('bob');
  await asStudent('cd .ssh; cp alice locked; ssh-keygen -qp -N hush-hush -f locked');
  await addHost('locked', 'BatchMode no', 'HostKeyAlias new');
  const pool = [busy, free, spare].map((one) => one.as('locked'));
  const user = await lab.startOnTerminal([
    'novaboot',
    'script',
    `--ssh=${pool}`,
    '--exiton=this is',
    '--no-reset',
  ]);
  (await user.sees('(yes/no')).type('yes\n');
  (await user.sees('passphrase')).type('hush-hush\n');
  (await user.sees(/passphrase.*passphrase/s)).type('hush-hush\n');
  const { stdout, status } = await user.exited;
  expect(stdout.match(/yes\/no|Enter passphrase|hush/g)).toEqual([
    'yes/no',
    'Enter passphrase',
    'Enter passphrase',
  ]);
  expect([stdout.includes(`using ${pool[1]}`), status]).toEqual([true, 0]);
});

test('a pool of 12 is paced for MaxStartups, and drops no login half-way', async () => {
  const boards = [board];
  while (boards.length < 12) boards.push(await lab.addBoard(CONFIG));
  const flags = ['-p', '2200', '-o', 'MaxStartups=6', '-o', 'PidFile=none'];
  const sshd = await lab.box
    .start(['/usr/sbin/sshd', '-D', '-e', '-f', '/run/sshd_config', ...flags])
    .sees('listening');
  await addHost('strict', 'Port 2200');
  const pool = boards.map((one) => one.as('strict')).join();
  const { stdout } = await lab.run(['novaboot', '--status', '--json', '--ssh', pool]);
  expect(JSON.parse(stdout).boards.map(({ state }) => state)).toEqual(boards.map(() => 'free'));
  expect((await boot(pool)).status).toBe(0);
  expect(sshd.output).not.toMatch(/MaxStartups|(closed|reset) by .*\[preauth\]|kex_exchange/);
  expect(sshd.output.match(/Accepted publickey/g).length).toBe(
    sshd.output.match(/Connection from/g).length,
  );
});

test('a login that sshd turns away is tried again', async () => {
  const once = '[ -e turned-away ] && exec socat - TCP:127.0.0.1:22; read -r _; touch turned-away';
  await lab.write('/home/student/doorman', once);
  await addHost('crowded', 'ProxyCommand sh doorman');
  expect(await boot(board.as('crowded'))).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^.*Created.*\n$/),
  });
  expect(lab.exists('/home/student/turned-away')).toBe(true);
});
