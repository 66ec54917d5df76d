import { afterAll, beforeAll, expect, test } from 'vitest';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';

const KEY = '--key=.ssh/id_ed25519.pub';

let server: Container;
beforeAll(async () => {
  server = await Container.bootLabServer();
  await server.sh(`adduser-novaboot ${KEY} taken
    mkdir -p /home/left/.ssh; echo precious >/home/left/.ssh/authorized_keys
    head -c 50 .ssh/id_ed25519.pub >cut.pub`);
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

const adduser = (args, input = '') => server.run(['adduser-novaboot', ...args], { input });
const snapshot = () =>
  server.sh(`cat /etc/passwd /etc/group /etc/shadow
    find /home /srv -printf '%p %u %m\\n' -type f -printf '%T@\\n'`);

test('makes an account whose admin logs in and uploads to /srv/tftp', async () => {
  const publicKey = server.read('/root/.ssh/id_ed25519.pub');
  const input = Buffer.from(`\ufeff${publicKey.trim()}\r\n`, 'utf16le');
  expect((await adduser(['--key', '-', '--admin-id', 'Žofie', 'rpi'], input)).status).toBe(0);
  expect(await server.sh('cat /home/rpi/.ssh/authorized_keys')).toBe(
    Buffer.from(`restrict,pty,command="user Žofie admin" ${publicKey}`).toString('latin1'),
  );
  expect(await server.sh('id -gn rpi; getent shadow rpi | cut -d: -f2')).toBe('novaboot\n*\n');
  expect(await server.sh('cd /home/rpi; stat -c "%U %a" . .ssh .ssh/* /srv/tftp/rpi')).toBe(
    'rpi 711\nrpi 700\nrpi 600\nrpi 755\n',
  );
  expect(await server.sh('ssh rpi@localhost help')).toContain('add-key');
  await server.sh('echo kernel >zImage; rsync zImage rpi@localhost:');
  expect(server.read('/srv/tftp/rpi/zImage')).toBe('kernel\n');
});

test("passes adduser's options on, and keeps the account in group novaboot", async () => {
  const options = ['--home', '/opt/lab/b', '--uid', '4321', '--gecos', 'Rack 2', '--ingroup=users'];
  expect((await adduser([KEY, ...options, 'custom'])).stderr).toBe('');
  expect(await server.sh('getent passwd custom; id -Gn custom')).toMatch(
    /^custom:x:4321:100:Rack 2,*:\/opt\/lab\/b:\/usr\/local\/bin\/novaboot-shell\nusers novaboot\n$/,
  );
  await server.sh('ssh custom@localhost list-keys');
  await adduser([KEY, '--firstuid=5000', '--lastuid=5001', '--gid=20', 'ranged']);
  expect(await server.sh('id -u ranged; id -g ranged')).toBe('5000\n20\n');
});

test('leaves an existing /srv/tftp/ACCOUNT alone', async () => {
  await server.sh(`mkdir /srv/tftp/second; adduser-novaboot ${KEY} second`);
  expect(await server.sh('stat -c %U /srv/tftp/second; ls /home/second')).toBe('root\n');
});

test.each([
  [['board'], '--key FILE'],
  [[KEY], 'usage:'],
  [[KEY, '--dry-run', 'board'], 'usage:'],
  [['--setup-host', '--uid=7'], 'usage:'],
  [[KEY, '--hom=/x', 'board'], 'Did you mean --home?'],
  [['--key=absent.pub', 'board'], 'absent.pub: no such file'],
  [['--key=.ssh/id_ed25519', 'board'], 'private key'],
  [['--key=cut.pub', 'board'], 'cut off'],
  [['--key=-', 'board'], 'stdin: there is no key'],
  [[KEY, '--admin-id=a" b', 'board'], 'cannot be a name'],
  [[KEY, '../board'], 'cannot be an account'],
  [[KEY, 'taken'], 'exists, and is left as it is'],
  [[KEY, 'left'], '/home/left is in use'],
  [[KEY, '--home=/home/taken', 'board'], '/home/taken is in use'],
  [[KEY, '--uid=1', 'board'], 'adduser failed'],
  [[KEY, '--ingroup=nosuch', 'board'], 'nosuch'],
])('%j is refused in one line, and changes nothing', async (args, cause) => {
  const before = await snapshot();
  const { status, stderr } = await adduser(args);
  expect(stderr).toMatch(/^adduser-novaboot: .*\n$/);
  expect(stderr).toContain(cause);
  expect(status).toBe(1);
  expect(await snapshot()).toBe(before);
});

test('a failure in the last step leaves no half-made account', async () => {
  await server.sh('mkdir /home/empty; mount -t tmpfs -o ro tmpfs /srv/tftp');
  const before = await snapshot();
  const results = [await adduser([KEY, 'half']), await adduser([KEY, 'empty'])];
  const after = await snapshot();
  await server.sh('umount /srv/tftp');
  for (const { stderr } of results) expect(stderr).toMatch(/was not created: .*read-only/);
  expect(after).toBe(before);
});

test('only root may run it', async () => {
  const asUser = ['runuser', '-u', 'nobody', '--', 'adduser-novaboot', '--key=-', 'board'];
  const { stderr } = await server.run(asUser, { input: server.read('/root/.ssh/id_ed25519.pub') });
  expect(stderr).toContain('run it with sudo');
});
