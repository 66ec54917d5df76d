// One server, taken from the sh novaboot's package through ours to its removal.
import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { PoweredBoard, RELAY_CONFIG, SWITCH_UNIT } from '../lab/powered-board.ts';
import { run, scratchFolder } from '../lab/program.ts';

// Stand-ins: for Node, which is mounted in, and for the sh novaboot, with its files' names only.
const OLD_SERVER = `
stand_in() {
  name=$1 version=$2; shift 2
  mkdir -p $name/DEBIAN
  printf 'Package: %s\\nVersion: %s\\nArchitecture: all\\nMaintainer: -\\nDescription: -\\n' \\
    $name $version >$name/DEBIAN/control
  for file; do
    mkdir -p $name$(dirname $file); echo '#' >$name$file
    case $file in /etc/*) chmod 440 $name$file; echo $file >>$name/DEBIAN/conffiles ;; esac
  done
  dpkg-deb -Znone --build $name; dpkg -i $name.deb
}
stand_in nodejs 20.0
stand_in novaboot 20210126 /usr/bin/novaboot
stand_in novaboot-server 20210126 /usr/bin/novaboot-shell /usr/sbin/adduser-novaboot \\
  /usr/sbin/novaboot-power /etc/sudoers.d/novaboot-server /usr/lib/systemd/user/${SWITCH_UNIT} \\
  /usr/lib/systemd/system/novaboot-power@.service /usr/lib/sysusers.d/novaboot-server.conf

addgroup --system novaboot
adduser --disabled-password --gecos '' --ingroup novaboot --shell /bin/false old
cd /home/old
mkdir -p .ssh .config/systemd/user/default.target.wants
echo "command=\\"user admin admin\\" $(cat /root/.ssh/id_ed25519.pub)" >.ssh/authorized_keys
ln -s /lib/systemd/user/${SWITCH_UNIT} .config/systemd/user/default.target.wants/
cat >.novaboot-shell; touch relay
chown -hR old: .`;

let server: Container;
let old: PoweredBoard;
beforeAll(async () => {
  server = await Container.boot();
  await server.sh(OLD_SERVER, [], RELAY_CONFIG);
  old = new PoweredBoard(server, 'old');
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

const apt = (...args) => server.sh('apt-get -qy --no-install-recommends "$@" 2>&1', args);

test('builds, and takes over from novaboot-server', async () => {
  const folder = scratchFolder();
  const build = await run([join(packageRoot, 'scripts/deb'), folder]);
  expect(build.stderr).toBe('');
  copyFileSync(join(folder, readdirSync(folder)[0]), server.path('/tmp/ours.deb'));
  await apt('install', '/tmp/ours.deb');
  expect(await server.sh('dpkg-query -Wf \\${db:Status-Status}, "novaboot*"')).toMatch(
    /^installed,(not-installed|config-files),$/,
  );
  expect(await server.sh('dpkg --verify novaboot; visudo -cq; sshd -t')).toBe('');
  expect(await server.sh('adduser-novaboot --setup-host')).toContain('nothing to do');
});

test('an account of the sh novaboot works once its shell is changed', async () => {
  await server.sh('chsh -s /usr/bin/novaboot-shell old');
  expect((await old.ssh('get-config')).stdout).toBe('--uboot');
  await old.loggedOut();
  expect(old.switchings()).toBe('');
  await old.setDelay('1s');
  await old.visit();
  await expect.poll(() => old.switchings()).toBe('on off');
  await old.setDelay('1h');
});

test('a new account passes check, and has a console on a terminal', async () => {
  const board = await PoweredBoard.create(server, 'new', 'console_cmd=tty');
  await board.enable();
  expect((await board.ssh('check')).stdout).toMatch(/^(ok .*\n){11}$/);
  expect(await server.sh('getent passwd new; ssh -tt new@localhost')).toMatch(
    /:\/usr\/bin\/novaboot-shell\n.*\/dev\/pts\//s,
  );
  expect(await server.sh('echo load kernel quiet >script; novaboot --dump script')).toContain(
    'kernel quiet',
  );
});

test.each([
  ['man1/novaboot.1', '--ssh'],
  ['man1/novaboot-shell.1', 'add-key [--admin]'],
  ['man8/adduser-novaboot.8', '--setup-host'],
  ['man8/novaboot-power.8', 'delayed-off'],
])('%s renders', async (page, text) => {
  const path = server.path(`/usr/share/man/${page}.gz`);
  const { stdout, stderr } = await run(['man', '--warnings', '--local-file', path]);
  expect(stderr).toBe('');
  expect(stdout).toContain(text);
});

test('has bash completion for each program', async () => {
  const script = 'for file in /usr/share/bash-completion/completions/*novaboot*; do . $file; done';
  const { stdout } = await server.run(['bash', '-c', `${script}; complete`]);
  expect(
    stdout
      .match(/\S*novaboot\S*$/gm)
      .sort()
      .join(' '),
  ).toBe('adduser-novaboot novaboot novaboot-power novaboot-shell');
});

test('upgrades over itself under a live session', async () => {
  const holder = await old.hold();
  await server.sh('dpkg -i /tmp/ours.deb');
  holder.type('still here\n');
  await holder.sees('still here');
  holder.kill();
  await old.reaches(old.timer, 'active');
  expect(old.switchings()).toBe('on off on');
  expect(server.read('/etc/shells').match(/\/usr\/bin\/novaboot-shell/g)).toHaveLength(1);
});

test('is removed cleanly: idle boards go off, accounts and data stay', async () => {
  const accounts = () =>
    server.sh(`getent passwd old new; getent group novaboot
      cat /home/*/.ssh/authorized_keys /home/*/.novaboot-shell; ls /srv/tftp`);
  const before = await accounts();
  await apt('purge', 'novaboot');
  expect(old.switchings()).toBe('on off on off');
  expect(await accounts()).toBe(before);
  expect(server.read('/etc/shells')).not.toContain('novaboot');
  expect(await server.sh('find /usr /etc -name "*novaboot*"; sshd -t')).toBe(
    `/etc/systemd/system/${old.timer}.d\n`,
  );
  expect(await server.sh('systemctl list-units --no-legend "novaboot*"')).toBe('');
});
