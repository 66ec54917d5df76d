// A slice of everything, with server and client both in an unfriendly setting: a decimal comma and
// translated tools, a time zone with daylight saving, umask 077, and spaces in the home folders.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import { useLab } from '../lab/lab.ts';

const lab = useLab();
const SETTING = ['LANG=cs_CZ.UTF-8', 'LANGUAGE=cs', 'TZ=Europe/Prague'];
const HOME = '/home/jan novak';

const SET_UP = `
mount -t tmpfs -o mode=755 tmpfs /var/lib
mount -t tmpfs -o mode=755 tmpfs /usr/lib/locale
localedef --no-archive -i cs_CZ -f UTF-8 cs_CZ.UTF-8
ln -sf /usr/share/zoneinfo/Europe/Prague /etc/localtime
printf '%s\\n' "$@" >/etc/default/locale
echo 'PidFile none' >/etc/ssh/sshd_config.d/novaboot.conf
mkdir /srv/tftp
useradd -m -p '*' -d "${HOME}" jan
cp -r /home/student/.ssh "${HOME}"
cd "${HOME}"
echo '  Port 2222' >>.ssh/config
export "$@"
umask 077
mkdir boot; echo jadro >boot/kernel; echo 'load boot/kernel' >script
chown -R jan: .
adduser-novaboot --lab --key .ssh/admin.pub --home '/home/the lab' lab
adduser-novaboot --in-lab=lab --home '/home/the board' rpi
cat >>'/home/the board/.novaboot-shell'`;

/** The board prints the kernel that it is given, and a number as the admin's commands see it. */
const CONFIG = `
[ -p ~/line ] || mkfifo ~/line
console_cmd='cat <>~/line'
reset_cmd='echo "booted $(cat ~/tftproot/boot/kernel) $(env printf %.1f 1) $(date +%Z) $(umask)" >~/line'
on_cmd=true off_cmd=true
target_config=--pxelinux
health_cmd='run_novaboot ./script --exiton=0077'
idle_timeout=600.5
`;

function start(command: string[], input?: string) {
  const hostile = ['sh', '-c', 'umask 077; exec env "$@"', 'sh', `HOME=${HOME}`, ...SETTING];
  return lab.start([...hostile, ...command], { user: 'jan', cwd: HOME, input });
}

async function succeed(command: string[], input = '') {
  const { status, stdout, output } = await start(command, input).exited;
  expect(status, output).toBe(0);
  return stdout;
}

/** As the account of Debian's tftpd-hpa finds it. */
const servedKernel = () => lab.box.sh('runuser -u tftp cat /srv/tftp/rpi/boot/kernel');

beforeAll(async () => {
  const template = 'adduser/template.sh';
  await lab.write(
    `/usr/local/lib/novaboot/${template}`,
    readFileSync(join(packageRoot, template)),
    'root',
  );
  await lab.box.sh(SET_UP, SETTING, { input: CONFIG });
  const options = ['-p', '2222', '-h', '/run/host_key', '-o', `SetEnv=${SETTING.join(' ')}`];
  const sshd = ['/usr/sbin/sshd', '-D', '-e', '-o', 'ListenAddress=127.0.0.1', ...options];
  await lab.box
    .launch(['sh', '-c', 'umask 077; exec "$@"', 'sh', ...sshd])
    .sees('Server listening');
});

test('a user is added, queues, boots through the lab, and TFTP can read the upload', async () => {
  await succeed(['ssh', 'lab@admin', 'add-key --expires 2099-07-01 alice'], lab.publicKey('alice'));
  expect(await succeed(['ssh', 'lab@admin', 'list-keys'])).toMatch(/alice .*2099-07-01/);

  const admin = await start(['ssh', 'rpi@admin', 'console']).sees('Connected');
  const boot = start(['novaboot', 'script', '--ssh=lab@alice', '--exiton=0077']);
  await boot.sees('place in the queue');
  const { holder } = JSON.parse(await succeed(['ssh', 'rpi@alice', 'status --json']));
  const inPrague = new Date(holder.since).toLocaleTimeString('cs', { timeZone: 'Europe/Prague' });
  expect(await succeed(['ssh', 'rpi@alice', 'status'])).toContain(inPrague);
  await succeed(['ssh', 'lab@admin', 'kick admin']);
  await admin.exited;
  expect((await boot.exited).status, boot.output).toBe(0);
  expect(boot.stdout).toMatch(/booted jadro 1,0 CES?T 0077/);

  // A client leaves before the server has saved its log.
  const log = async () => (await start(['ssh', 'rpi@alice', 'log']).exited).output;
  await expect.poll(log).toContain('booted jadro');
  const alice = await start(['ssh', 'rpi@alice', 'console']).sees('Connected');
  expect(await servedKernel()).toBe('jadro\n');
  await succeed(['ssh', 'lab@admin', 'kick alice']);
  await alice.exited;
  expect(await succeed(['ssh', 'lab@admin', 'usage'])).toContain('alice');
});

test('an admin uploads, checks the lab, and runs the health check', async () => {
  await succeed(['rsync', '-aR', 'boot/kernel', 'rpi@admin:']);
  expect(await succeed(['ssh', 'lab@admin', 'check'])).toMatch(/^ok +keys +2 in all/);
  await succeed(
    ['ssh', 'rpi@admin', 'shell'],
    'mkdir boot; echo good >boot/kernel; echo load boot/kernel >script',
  );
  expect(await succeed(['ssh', 'rpi@admin', 'health'])).toMatch(/booted good 1,0 .*healthy/s);
  expect(await servedKernel()).toBe('good\n');
});

test("the power-off delay notices an admin's flock ~ on btrfs, and no other subvolume's", async () => {
  await lab.box.sh(`truncate -s 120M /tmp/disk; mkfs.btrfs -q /tmp/disk; mkdir /srv/homes
    mount -o loop /tmp/disk /srv/homes; cd /srv/homes
    btrfs subvolume create locked; btrfs subvolume create free`);
  const idle = (home: string, mode: string) => {
    const variables = [`HOME=/srv/homes/${home}`, 'RUNTIME_DIRECTORY=/run/none'];
    return lab.box.start([
      'env',
      ...variables,
      'sh',
      '-x',
      '/usr/local/lib/novaboot/dist/power-idle.sh',
      mode,
    ]);
  };
  const locked = idle('locked', 'until-used');
  await locked.sees('sleep 1');
  await lab.box.start(['flock', '/srv/homes/locked', 'sh', '-c', 'echo held; read x']).sees('held');
  await idle('free', 'until-used').sees('sleep 1');
  expect((await locked.exited).status).toBe(0);
  expect((await idle('locked', 'take-if-unused').exited).stdout).toBe('');
  await idle('free', 'take-if-unused').sees(/^taken/);
});
