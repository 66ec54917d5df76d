// Real U-Boot, GRUB and Linux, with an installed system behind the user's that offers a shell too.
import { execFileSync } from 'node:child_process';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BOARD_CONFIG, makeInitrdCommand, qemuCommand } from '../../../demo/board.ts';
import { PC_CLOCK } from '../../lab/kernel-arguments.ts';
import { useLab } from '../../lab/lab.ts';
import { LINUX } from '../../lab/pc.ts';
import { start } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';
import { installLinux, startQemu } from '../../lab/uboot-board.ts';

const lab = useLab();

function expectEnd({ status, stderr }, wanted: number, message: RegExp) {
  expect([status, stderr.trim().split('\n').at(-1)], stderr).toEqual([
    wanted,
    expect.stringMatching(message),
  ]);
}

test('on U-Boot, no step runs on a stale file or after a restart', async () => {
  const cwd = await installLinux(lab, 'armhf');
  const board = await lab.addBoard(BOARD_CONFIG);
  await board.sh(`mkdir -p tftproot/old; cp ${cwd}/vmlinuz tftproot/old
    tr a b <${cwd}/initrd.gz >tftproot/old/initrd.gz`);
  // U-Boot's autoboot starts what QEMU is given.
  const installed = [
    '-kernel',
    `${cwd}/vmlinuz`,
    '-initrd',
    `${cwd}/initrd.gz`,
    '-append',
    'quiet',
  ];
  await startQemu(board, [...qemuCommand('armhf'), ...installed]);
  await lab.write(`${cwd}/linux`, 'load vmlinuz console=ttyAMA0 quiet\nload initrd.gz\n');
  const novaboot = (...args) =>
    lab.run(['novaboot', `--ssh=${board.as('alice')}`, ...args], { cwd });

  expectEnd(await novaboot('linux', '--prefix=/old/', '--run=true'), 4, /another .*initrd.gz/);
  const givesUp = await novaboot('linux', '--append=rdinit=/bin/reboot -- -f', '--run=true');
  expectEnd(givesUp, 5, /restarted after the boot command: reboot: Restarting/);

  const runs = `
    novaboot linux --run='printf "U-Boot 2023.01 (today)\\r\\nHit any key to stop autoboot:  2 "'; echo "=$?"
    novaboot --reset --run=true; echo "=$?"
    novaboot --run='echo "<4>WARNING: CPU: 0 PID: 61 at a.c:7" >/dev/kmsg' --run='dmesg -c >/dev/null'; echo "=$?"
    novaboot --run='echo 4096 >/proc/sys/kernel/tainted; echo l >/proc/sysrq-trigger'; echo "=$?"
    novaboot --run='echo 512 >/proc/sys/kernel/tainted'; echo "=$?"
    novaboot --run='echo 1..1; echo not ok 1'; echo "=$?"
    novaboot --run='(while sleep 3; do echo tick; done) >/dev/console 2>&1 &'; echo "=$?"
    novaboot /dev/null --no-reset --no-uboot --expect=tick --send='reboot -f\\n' --exiton='is up'; echo "=$?"
    novaboot --run='echo ran'; echo "=$?"`;
  const held = await novaboot(`--hold=${runs}`);
  expect(held.stdout.match(/=\d$|^ran/gm), held.output).toEqual([
    '=0',
    '=2',
    '=5',
    '=0',
    '=5',
    '=7',
    '=0',
    '=0',
    '=5',
  ]);

  const crash = '--reboot=echo c >/proc/sysrq-trigger';
  const rebooted = await novaboot('linux', '--append=panic=1', '--run=true', crash, '--run=true');
  expectEnd(rebooted, 5, /went down.*Kernel panic.*sysrq/);
}, 400_000);

test('a network that stalls is not blamed on the kernel', async () => {
  const board = await lab.addBoard('console_cmd=cat');
  // The time limit counts from the end of the reset.
  const reset = '--reset-cmd=echo resetting; until rm stopped 2>&-; do sleep 0.05; done';
  const stalling = async (...args: string[]) => {
    const ssh = `--ssh=${board.as('alice')}`;
    const client = await lab
      .start(['novaboot', ssh, '/dev/null', reset, '--exiton-timeout=0.1', ...args])
      .sees('resetting');
    const sshd = (await lab.box.sh('pgrep -n -u "$1" sshd', [board.name])).trim();
    await lab.box.sh('kill -STOP "$1"; touch /home/student/stopped', [sshd]);
    await client.sees('stalled').finally(() => lab.box.sh('kill -CONT "$1"', [sshd]));
    expectEnd(await client.exited, 4, /the connection has stalled/);
  };
  await stalling('--exiton=never');
  await stalling('--failon=Kernel panic');
});

test('on GRUB, the system itself shows whose it is', async () => {
  const [serial, monitor] = ['serial', 'monitor'].map(
    (name) => `UNIX-CONNECT:${name},retry=600,interval=0.05`,
  );
  const reset = `printf 'system_reset\\ncont\\n' | socat -t 30 - ${monitor} >/dev/null`;
  const pc = project({
    linux: `BOOT_METHOD=linux\nload bzImage console=ttyS0 quiet ${PC_CLOCK}\nload initrd.gz\n`,
    bzImage: readFileSync(LINUX),
    // The installed system has the very same kernel, so only its arguments give it away.
    'disc/vmlinuz': readFileSync(LINUX),
    'disc/boot/grub/grub.cfg': `linux /vmlinuz console=ttyS0 quiet root=/dev/sda1 ${PC_CLOCK}\ninitrd /initrd.gz\nboot\n`,
  });
  const inFolder = (...command: string[]) =>
    execFileSync(command[0], command.slice(1), { cwd: pc.folder, stdio: 'pipe' });
  inFolder(makeInitrdCommand('armhf', '')[0], LINUX.replace(/linux$/, 'initrd.gz'), 'initrd.gz');
  writeFileSync(pc.path('disc/initrd.gz'), readFileSync(pc.path('initrd.gz')));
  const lean = ['-d', '/usr/lib/grub/i386-pc', '--fonts=', '--locales=', '--themes='];
  inFolder('grub-mkrescue', ...lean, '-o', 'disc.iso', 'disc');
  inFolder('grub-mknetdir', ...lean, '--net-directory=.');
  const bootFile = 'boot/grub/i386-pc/core.0';
  start(
    [
      ...[
        'qemu-system-i386',
        '-m',
        '256',
        '-S',
        '-nographic',
        '-cdrom',
        'disc.iso',
        '-boot',
        'order=nd',
      ],
      ...['-serial', 'unix:serial,server,nowait', '-monitor', 'unix:monitor,server,nowait'],
      ...[
        '-netdev',
        `user,id=n,restrict=on,tftp=.,bootfile=${bootFile}`,
        '-device',
        'virtio-net,netdev=n',
      ],
    ],
    { cwd: pc.folder },
  );
  const target = [`--remote-cmd=stty raw -echo; exec socat - ${serial}`, `--reset-cmd=${reset}`];
  const grub = ['--grub2', '--prefix=/', '--grub-preamble=set timeout=0'];
  const boot = (...args) => pc.novaboot([...target, ...grub, ...args]);

  expectEnd(await boot('/dev/null', '--run=true'), 2, /last user's kernel/);
  const healthy = await boot('linux', '--run=echo ran');
  expect([healthy.status, healthy.stdout, /warning/.test(healthy.stderr)], healthy.stderr).toEqual([
    0,
    'ran\n',
    false,
  ]);
  const ticks = '--run=(while sleep 3; do echo tick; done) >/dev/console &';
  await boot('/dev/null', '--no-reset', ticks);
  const stuck = await boot('linux', '--reset-cmd=true', '--exiton=tick', '--run=true');
  expectEnd(stuck, 4, /the reset did nothing/);

  const quiet = '--run=echo "<4>WARNING: CPU: 0 PID: 61 at drivers/a.c:7" >/dev/kmsg';
  const hidden = await boot('/dev/null', '--no-reset', quiet);
  expectEnd(hidden, 5, /not healthy: WARNING/);
  const watchdog = '--run=echo 0 >/proc/sys/kernel/printk; echo b >/proc/sysrq-trigger';
  expectEnd(await boot('/dev/null', '--no-reset', watchdog), 5, /went down.*SeaBIOS/);

  const panics = await boot('linux', '--append=rdinit=/none panic=1', '--exiton= is up');
  expectEnd(panics, 5, /went down.*Kernel panic/);

  renameSync(pc.path(bootFile), pc.path('away'));
  const skipped = await boot('linux', '--run=echo ran');
  expectEnd(skipped, 4, /did not start: .*root=\/dev\/sda1/);
  expect(skipped.stdout).toBe('');
  expectEnd(await boot('linux', '--exiton= is up'), 4, /nothing proves.*--run=true/);
}, 400_000);
