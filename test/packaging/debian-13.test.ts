// The package on Debian 13, with that release's Node, sshd, rsync, sudo, systemd, QEMU and U-Boot.
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { kernelPath } from '../../demo/board.ts';
import { packageRoot } from '../../process/installation.ts';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { PoweredBoard, SWITCH_UNIT } from '../lab/powered-board.ts';

const guide = readFileSync(join(packageRoot, 'docs/course.md'), 'utf8');
const [, QEMU_BOARD] = /```sh\n(console_cmd=.*?)```/s.exec(guide);
const RELAY = `on_cmd='echo on >>~/relay'\noff_cmd='echo off >>~/relay'\n`;

let server: Container;
beforeAll(async () => {
  server = await Container.boot('trixie');
  await server.installDeb();
  await server.sh(`cat >qemu.sh; systemctl --global enable ${SWITCH_UNIT}`, [], QEMU_BOARD + RELAY);
  await server.sh(`echo 'load vmlinuz console=ttyAMA0' >linux`);
  copyFileSync(kernelPath('armhf'), server.path('/root/vmlinuz'));
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

async function bootsAndGoesOff(name: string, account: string) {
  const board = new PoweredBoard(server, name);
  await board.setDelay('1s');
  const boot = await server.run([
    'novaboot',
    'linux',
    `--ssh=${account}@localhost`,
    '--exiton=Booting Linux',
  ]);
  expect(boot.status, boot.output).toBe(0);
  expect(boot.stdout).toContain('U-Boot 20');
  await expect.poll(() => board.switchings()).toBe('on off');
}

test("the course guide's board passes check, boots Linux and goes off", async () => {
  expect(await server.sh('dpkg -S /usr/bin/node; cat /etc/debian_version')).toMatch(
    /^nodejs: .*\n13\./,
  );
  await server.sh('adduser-novaboot --key .ssh/id_ed25519.pub --config qemu.sh arm');
  const check = () => server.sh('ssh arm@localhost check');
  expect(await check()).toMatch(/^warn +sshd .*PerSourcePenaltyExemptList$/m);
  await server.sh('echo PerSourcePenaltyExemptList 192.0.2.0/24 >/etc/ssh/sshd_config.d/site.conf');
  expect(await check()).not.toMatch(/^FAIL|PerSource/m);
  await bootsAndGoesOff('arm', 'arm');
});

test('sshd ends a key when list-keys says, in a zone that is in daylight saving', async () => {
  // One of these two is in summer time on any day.
  const isSummer = (timeZone) =>
    /Daylight|Summer/.test(new Date().toLocaleString('en', { timeZone, timeZoneName: 'long' }));
  const zone = ['America/New_York', 'Australia/Sydney'].find(isSummer);
  const script = `ln -sf /usr/share/zoneinfo/$1 /etc/localtime; ssh-keygen -q -t ed25519 -N '' -f al
    verdict() {
      ssh arm@localhost list-keys --json | grep -o '"expires":"[^"]*'
      ssh -i al arm@localhost help >/dev/null 2>&1 && echo open || echo closed
    }
    for minutes in +30 -30; do
      ssh arm@localhost add-key --expires "$(date -d "$minutes min" +%FT%T)" al <al.pub >/dev/null
      verdict
    done
    for minutes in -30 -90; do
      spec=$(date -d "$minutes min" +%Y%m%d%H%M%S)
      sed -i "s/expiry-time=\\"[^\\"]*/expiry-time=\\"$spec/" ~arm/.ssh/authorized_keys
      verdict
    done`;
  const verdicts = Array.from(
    (await server.sh(script, [zone])).matchAll(/"expires":"(.*)\n(\w+)/g),
    ([, expires, login]) => ({
      listed: Date.parse(expires) > Date.now() ? 'open' : 'closed',
      login,
    }),
  );
  expect(verdicts.map(({ login }) => login)).toEqual(verdicts.map(({ listed }) => listed));
  // The third is a local time as the first release wrote it, which sshd releases read differently.
  expect(verdicts.map(({ login }) => login)).toEqual([
    'open',
    'closed',
    expect.any(String),
    'closed',
  ]);
});

test('a lab is made, used and removed with uutils and sudo-rs, as on Ubuntu, and no adduser', async () => {
  await server.sh(`rm /usr/sbin/adduser; ln -sf sudo-rs /usr/bin/sudo; ln -sf /usr/bin/visudo-rs /usr/sbin/visudo
    for tool in /usr/lib/cargo/bin/coreutils/*; do ln -sf "$(realpath "$tool")" "/usr/bin/\${tool##*/}"; done
    if cat --version | grep GNU; then exit 1; fi
    adduser-novaboot --lab --key .ssh/id_ed25519.pub lab
    adduser-novaboot --in-lab=lab --config qemu.sh arm1`);
  // An sshd that stops reading at the first match would fail a command that has more to print.
  await server.sh('yes "#$(cat .ssh/id_ed25519.pub)" | head -n 5000 >>~lab/.ssh/authorized_keys');
  expect(await server.sh('ssh arm1@localhost check')).not.toMatch(/^FAIL/m);
  await bootsAndGoesOff('arm1', 'lab');
  await server.sh('adduser-novaboot --remove --purge arm1; adduser-novaboot --remove --purge lab');
  expect(await server.sh('ls /home /srv/tftp /etc/novaboot/labs; getent passwd')).not.toMatch(
    /arm1|\blab\b/,
  );
});

test("an open connection loses its key's rights, though its user has another key", async () => {
  const ssh = ['ssh', '-oControlPath=/run/lost', 'arm@localhost'];
  await server.sh(`for key in kept lost; do ssh-keygen -q -t ed25519 -N '' -C $key -f $key; done
    cat kept.pub lost.pub | ssh arm@localhost add-key lu`);
  const announce = ['-oPermitLocalCommand=yes', '-oLocalCommand=echo ready'];
  await server.start([...ssh, '-MN', '-i', 'lost', ...announce]).sees('ready');
  await server.sh("sed -i '/ lost$/d' /home/arm/.ssh/authorized_keys");
  expect((await server.run([...ssh, 'help'])).stderr).toContain('your key was removed');
});
