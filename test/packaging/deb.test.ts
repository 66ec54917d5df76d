// One server, taken from the sh novaboot's package through ours to its removal.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import { Container, FIRST_BOOT_MS, STAND_IN } from '../lab/container.ts';
import { PoweredBoard, RELAY_CONFIG, SWITCH_UNIT } from '../lab/powered-board.ts';
import { run } from '../lab/program.ts';

const OLD_SERVER = `
${STAND_IN}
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
  await server.installDeb();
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
  expect((await board.ssh('check')).stdout).toMatch(
    /^(ok .*\n|warn +tftp +no TFTP server .*\n){12,}$/,
  );
  expect(await server.sh('getent passwd new; ssh -tt new@localhost')).toMatch(
    /:\/usr\/bin\/novaboot-shell\n.*\/dev\/pts\//s,
  );
  expect(await server.sh('echo load kernel quiet >script; novaboot --dump script')).toContain(
    'kernel quiet',
  );
});

test.each([
  ['man1/novaboot.1', '--ssh'],
  ['man1/novaboot.1', 'load FILE'],
  ['man1/novaboot-shell.1', 'add-key [--admin]'],
  ['man1/novaboot-shell.1', 'upload_limit'],
  ['man8/adduser-novaboot.8', '--setup-host'],
  ['man8/novaboot-power.8', 'delayed-off'],
])('%s renders', async (page, text) => {
  const path = server.path(`/usr/share/man/${page}.gz`);
  const { stdout, stderr } = await run(['man', '--warnings', '--local-file', path]);
  expect(stderr).toBe('');
  expect(stdout).toContain(text);
});

test('has a code cache for this Node, made again when Node changes', async () => {
  const caches = () => server.sh('find /usr/lib/novaboot -name "*.cache" | wc -l');
  expect(await caches()).toBe('2\n');
  await server.sh(`rm /usr/lib/novaboot/dist/code/*.cache
    dpkg-trigger --by-package=nodejs --no-await /usr/bin/node; dpkg --triggers-only --pending`);
  expect(await caches()).toBe('2\n');
});

test("carries our licence and each bundled library's, as the npm package does", async () => {
  // esbuild heads each file that it bundles with that file's path.
  const vendor = join(packageRoot, 'dist/vendor');
  const bundles = readdirSync(vendor).map((name) => readFileSync(join(vendor, name), 'utf8'));
  const folders = bundles.join('').match(/(?<=^\/\/ )(node_modules\/(@[^/]+\/)?[^/]+\/)+/gm);
  const libraries = [...new Set([...folders, 'node_modules/node-pty/'])];
  expect(libraries).toContain('node_modules/ssh2/');

  const copyright = server.read('/usr/share/doc/novaboot/copyright');
  const notices = readFileSync(join(packageRoot, 'dist/THIRD-PARTY-LICENCES'), 'utf8');
  expect(copyright).toContain(readFileSync(join(packageRoot, 'LICENSE'), 'utf8'));
  expect(copyright).toContain(notices);
  for (const folder of libraries.map((library) => join(packageRoot, library))) {
    const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    expect(notices).toContain(`== ${name} ${version}\n`);
    for (const file of readdirSync(folder).filter((file) => /^(licen[sc]e|notice)/i.test(file))) {
      expect(notices).toContain(readFileSync(join(folder, file), 'utf8'));
    }
  }
  expect(await server.npmFiles()).toEqual(
    expect.arrayContaining(['LICENSE', 'dist/THIRD-PARTY-LICENCES']),
  );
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
  // sshd is slow to reload. It writes its PID file anew once it listens.
  await server.sh(`sshd=$(cat /run/sshd.pid); kill -STOP $sshd; touch /tmp/before
    (until grep -q '^ShdPnd:.*[13579bdf]$' /proc/$sshd/status; do sleep 0.05; done
      sleep 2; kill -CONT $sshd) &
    dpkg -i /tmp/novaboot.deb; test /run/sshd.pid -nt /tmp/before`);
  holder.type('still here\n');
  await holder.sees('still here');
  holder.kill();
  await old.reaches(old.timer, 'active');
  // The logout starts the delay too, and must not do so during the removal.
  await old.loggedOut();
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
