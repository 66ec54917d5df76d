import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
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
    find /home /srv /etc/novaboot /var/lib/novaboot 2>&1 -printf '%p %u %m\\n' -type f -printf '%T@\\n' || true`);

test('makes an account whose admin logs in and uploads to /srv/tftp', async () => {
  const publicKey = server.read('/root/.ssh/id_ed25519.pub');
  const input = Buffer.from(`\ufeff${publicKey.trim()}\r\n`, 'utf16le');
  expect((await adduser(['--key', '-', '--admin-id', 'Žofie', 'rpi'], input)).status).toBe(0);
  expect(await server.sh('cat /home/rpi/.ssh/authorized_keys')).toBe(
    Buffer.from(`restrict,pty,command="user Žofie admin" ${publicKey}`).toString('latin1'),
  );
  expect(await server.sh('id -gn rpi; getent shadow rpi | cut -d: -f2')).toBe('novaboot\n*\n');
  expect(await server.sh('cd /home/rpi; stat -c "%U %a" . .ssh .ssh/* .nova* /srv/tftp/rpi')).toBe(
    'rpi 711\nrpi 700\nrpi 600\nrpi 600\nrpi 705\n',
  );
  expect(await server.sh('ssh rpi@localhost help')).toContain('add-key');
  await server.sh('echo kernel >zImage; rsync zImage rpi@localhost:');
  expect(server.read('/srv/tftp/rpi/zImage')).toBe('kernel\n');
});

test.each([
  ['adduser', 4, 'true'],
  ['useradd', 5, 'mv /usr/sbin/adduser /root'],
  ['linked-useradd', 6, 'mv /usr/sbin/adduser /root; ln -s useradd /usr/sbin/adduser'],
])(
  'passes its options on to %s, and keeps the account in group novaboot',
  async (name, n, hide) => {
    await server.sh(hide);
    onTestFinished(() => server.sh('[ ! -e adduser ] || mv -f adduser /usr/sbin').then(() => {}));
    const options = [`--home=/opt/lab/${n}`, '--uid', `${n}321`, '--gecos', 'Rack 2'];
    expect((await adduser([KEY, ...options, '--ingroup=users', name])).stderr).toBe('');
    expect(await server.sh('getent passwd $1; id -Gn $1', [name])).toMatch(
      new RegExp(
        `^${name}:x:${n}321:100:Rack 2,*:/opt/lab/${n}:/usr/local/bin/novaboot-shell\nusers novaboot\n$`,
      ),
    );
    await server.sh('ssh $1@localhost list-keys', [name]);
    await adduser([KEY, `--firstuid=${n}000`, `--lastuid=${n}001`, '--gid=20', `ranged${n}`]);
    expect(await server.sh('id -u $1; id -g $1', [`ranged${n}`])).toBe(`${n}000\n20\n`);
  },
);

test('the configuration is private and has the new defaults, also from --config or /etc/skel', async () => {
  await server.sh(`printf 'target_config=--prefix=/ACCOUNT/\\r\\n' >board.sh
    echo 'uploads=shared' >/etc/skel/.novaboot-shell
    adduser-novaboot ${KEY} --config board.sh given; adduser-novaboot ${KEY} skel
    rm /etc/skel/.novaboot-shell`);
  expect(
    await server.sh('for b in given skel; do stat -c %a /home/$b/.nov*; cat /home/$b/.nov*; done'),
  ).toBe(
    '600\nuploads=private\nhandover=reset\nqueue=fair\ntarget_config=--prefix=/given/\n' +
      '600\nhandover=reset\nqueue=fair\nuploads=shared\n',
  );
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
  [[KEY, '--config=absent', 'board'], 'absent: no such file'],
  [[KEY, '--config=/dev/zero', 'board'], 'over 1 MiB'],
  [[KEY, '--gecos=a:b', 'board'], 'board was not created'],
  [['--lab', 'lab'], '--key FILE'],
  [['--lab', KEY, '--in-lab=x', 'lab'], 'usage: --lab'],
  [['--lab', KEY, 'left'], '/home/left is in use'],
  [['--in-lab=taken', 'board'], 'there is no lab taken'],
  [['--in-lab=..', 'board'], 'there is no lab ..'],
  [['--join', 'taken'], 'usage: --in-lab=LAB --join'],
  [['--leave', 'taken'], 'taken is in no lab'],
  [['--purge', 'taken'], 'usage:'],
  [[KEY, '--netif=', 'board'], 'usage:'],
  [['--set-netif=../x', 'taken'], 'there is no interface ../x'],
  [['--remove', 'nosuch'], 'there is no account nosuch'],
  [['--remove', '--purge', 'daemon'], 'daemon is neither a board nor a lab'],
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
