// One fresh server, taken through its set-up in order.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';

const PACKAGE = '/usr/local/lib/node_modules/novaboot';

let server: Container;
beforeAll(async () => {
  server = await Container.boot();
  await server.installFromNpm();
  await server.sh('useradd -m person; echo "AcceptEnv NODE_*" >>/etc/ssh/sshd_config');
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

const setUp = (...flags) => server.run(['adduser-novaboot', '--setup-host', ...flags]);
const snapshot = () =>
  server.sh(`find /etc /usr/local ! -type d ! -name .updated -printf '%p %i %m %T@\\n' | sort`);
const sshdSettings = (user) => server.sh('sshd -T -C "user=$1,host=localhost,addr=::1"', [user]);

test('an account on a host that is not set up is refused, with the fix', async () => {
  const result = await server.run(['adduser-novaboot', '--key', '.ssh/id_ed25519.pub', 'board']);
  expect(result.stderr).toMatch(/^adduser-novaboot: .*run adduser-novaboot --setup-host\n$/);
  expect(result.status).toBe(1);
});

test('--dry-run shows each step and changes nothing', async () => {
  const before = await snapshot();
  const { status, stdout } = await setUp('--dry-run');
  expect(status).toBe(0);
  expect(stdout).toContain('Would create the group novaboot\n');
  expect(stdout).toContain('Would write /etc/sudoers.d/novaboot-server\n');
  expect(stdout).toContain('Would add /usr/local/bin/novaboot-shell to /etc/shells\n');
  expect(await snapshot()).toBe(before);
});

test.each([
  ['chown person', 'chown root', `${PACKAGE}/dist/novaboot-power.cjs`, 'can modify'],
  ['chmod g+w', 'chmod g-w', `${PACKAGE}/dist/vendor`, 'can modify'],
  ['chmod o+w', 'chmod o-w', '/usr/local/lib', 'can modify'],
  ['chown person', 'chown root', '/usr/local/sbin', 'can modify'],
  ['chmod o-rx', 'chmod o+rx', PACKAGE, 'cannot read'],
])('refuses after %s (undone by %s) of %s', async (spoil, mend, path, cause) => {
  await server.sh(`${spoil} "$1"`, [path]);
  const before = await snapshot();
  const { status, stderr } = await setUp();
  const after = await snapshot();
  await server.sh(`${mend} "$1"`, [path]);
  expect(stderr).toContain(`${cause} ${path}`);
  expect(status).toBe(1);
  expect(after).toBe(before);
});

test("refuses a user's own Node", async () => {
  await server.sh('touch /home/person/node; mount --bind /usr/bin/node /home/person/node');
  const command = ['/home/person/node', '/usr/local/bin/adduser-novaboot', '--setup-host'];
  const { status, stderr } = await server.run(command);
  expect(stderr).toContain('can modify /home/person,');
  expect(status).toBe(1);
});

test.each([
  ['$a NoSuchKeyword yes', /sshd failed: .*NoSuchKeyword/],
  ['/^Include/d', /add this line to it first: Include/],
])('installs nothing if sshd_config is edited with %s', async (edit, cause) => {
  await server.sh('sed -i.good "$1" /etc/ssh/sshd_config', [edit]);
  const before = await snapshot();
  const { status, stderr } = await setUp();
  const after = await snapshot();
  await server.sh('mv /etc/ssh/sshd_config.good /etc/ssh/sshd_config');
  expect(stderr).toMatch(cause);
  expect(status).toBe(1);
  expect(after).toBe(before);
});

test("sets the host up, whatever the umask, and leaves other accounts' sshd alone", async () => {
  const before = await sshdSettings('person');
  await server.sh('umask 077; adduser-novaboot --setup-host');
  expect(await sshdSettings('person')).toBe(before);
  expect(server.read('/etc/shells')).toContain('\n/usr/local/bin/novaboot-shell\n');
  const verify = `visudo -c >/dev/null; cd /usr/local/lib/systemd/system
    systemd-analyze verify --man=no $(ls -d novaboot* | sed s/@/@person/) 2>&1`;
  expect(await server.sh(verify)).toBe('');
  expect(await server.sh('stat -c %a /usr/local/lib/systemd/user')).toBe('755\n');
});

test('a second run changes nothing, and a third mends what was lost', async () => {
  const before = await snapshot();
  expect((await setUp()).stdout).toBe('This host is set up; nothing to do.\n');
  expect(await snapshot()).toBe(before);
  await server.sh('rm /usr/local/sbin/novaboot-power');
  expect((await setUp()).stdout).toContain('Done: write /usr/local/sbin/novaboot-power\n');
});

test('the running sshd confines a board, even for a key line with no restrict', async () => {
  await server.sh(`adduser-novaboot --key .ssh/id_ed25519.pub board
    sed -i s/^restrict,pty,// /home/board/.ssh/authorized_keys`);
  const settings = await sshdSettings('board');
  expect(settings).toContain('authenticationmethods publickey\n');
  expect(settings).toContain('clientaliveinterval 2\nclientalivecountmax 150\n');
  const forward = await server.run(['ssh', '-W', 'localhost:22', 'board@localhost']);
  expect(forward.stderr).toContain('administratively prohibited');
  const variables = ['ssh', '-oSetEnv=NODE_OPTIONS=--no-such-option', 'board@localhost'];
  expect((await server.run([...variables, 'help'])).stdout).toMatch(/^Target commands:/);
});

test("check finds a site's settings that undercut ours, a wide group and a closed board", async () => {
  const check = async () => (await server.run(['ssh', 'board@localhost', 'check'])).stdout;
  const site = '/etc/ssh/sshd_config.d/0-site.conf';
  await server.sh(`adduser board dialout; ssh board@localhost close new SD card
    printf '%s\\n' 'Match Group novaboot' 'MaxSessions 10' \\
      'ClientAliveInterval 15' 'ClientAliveCountMax 3' 'ExposeAuthInfo no' >${site}`);
  const report = await check();
  expect(report).toMatch(/^warn +sshd +MaxSessions 10 /m);
  expect(report).toMatch(/^warn +sshd +a vanished client .*ClientAliveInterval is 15/m);
  expect(report).toMatch(/^warn +sshd +ClientAliveCountMax .* 45 s/m);
  expect(report).toMatch(/^warn +sshd +without ExposeAuthInfo/m);
  expect(report).toMatch(/^warn +groups +dialout opens every board's serial port .*udev rule/m);
  expect(report).toMatch(/^warn +closed +new SD card/m);
  await server.sh(`rm ${site}; gpasswd -d board dialout; ssh board@localhost open`);
});

test('check sees what sshd allows', async () => {
  const check = async () => (await server.run(['ssh', 'board@localhost', 'check'])).stdout;
  expect(await check()).toMatch(/^ok +sshd /m);
  await server.sh('echo PermitUserEnvironment yes >/etc/ssh/sshd_config.d/novaboot.conf');
  const report = await check();
  expect(report).toMatch(/^FAIL +sshd +AcceptEnv lets users set NODE_\*,.*--setup-host$/m);
  expect(report).toMatch(/^warn +sshd +PermitUserEnvironment/m);
  expect(report).toMatch(/^warn +sshd +a vanished client/m);
});

test('check finds a missing sudo rule', async () => {
  await server.sh(`rm /etc/sudoers.d/novaboot-server
    systemctl --global enable novaboot-delayed-power-off.service
    echo on_cmd=true >>/home/board/.novaboot-shell`);
  const { stdout } = await server.run(['ssh', 'board@localhost', 'check']);
  expect(stdout).toMatch(/^FAIL +power +sudo does not allow .*--setup-host$/m);
  const { status, stderr } = await server.run(['ssh', 'board@localhost', 'on']);
  expect(stderr).toMatch(/^novaboot-shell: cannot switch the board on \(sudo: .*run check\n$/);
  expect(status).toBe(1);
});
