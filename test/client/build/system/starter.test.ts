// The starter as an ordinary Linux, on a real build of a PC's kernel.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readReport } from '../../../lab/junit.ts';
import { useKernelBuild } from '../../../lab/kernel-build.ts';
import { project } from '../../../lab/project.ts';
import { withPcStarter } from '../../../lab/starter-cache.ts';

const kernel = useKernelBuild();
const sh = (cwd: string, script: string, ...args: string[]) =>
  String(execFileSync('sh', ['-ec', script, 'sh', ...args], { cwd, stdio: 'pipe' }));

/** Each line is a check, and prints itself if it fails. */
const ORDINARY = `
  [ "$(echo in | cat /dev/stdin /dev/fd/0 >>/dev/stdout)" = in ] && [ -L /dev/stderr ]
  [ "$(grep -cE ' /(dev/pts|dev/shm|run|sys/kernel/debug|sys/fs/cgroup) ' /proc/mounts)" = 5 ]
  su nobody -c 'touch /tmp/a /var/tmp/a /dev/shm/a /var/lock/a'
  [ "$(id -un) $(id -gn) $(hostname) $HOME" = 'root root novaboot /root' ]
  ping -c 1 localhost && ping -c 1 novaboot
  printf '#!/usr/bin/env sh\\n' >/tmp/script && chmod +x /tmp/script && /tmp/script
  grep -qx 'SigIgn:.0*[04]' /proc/self/status
  orphan=$(sh -c 'sleep 0.1 & echo $!'); while [ -e /proc/$orphan ]; do sleep 0.1; done`;

const ALONE = `
  udhcpc -nq && ip addr | grep -q 10.0.2.15 && novaboot-network
  interface=eth0 ip=10.0.2.15 dns='10.0.2.3 10.0.2.4' /etc/udhcpc/default.script renew && grep -qx 'nameserver 10.0.2.4' /etc/resolv.conf
  /usr/bin/timeout --foreground 9m sh -c 'exit 3'; [ $? = 3 ]
  [ "$(/usr/bin/timeout 0.1 sh -c 'sleep 999; :'; echo $?)" = 124 ]
  /usr/bin/timeout -s CONT --kill-after=.1 .1s sleep 999; [ $? = 137 ]
  /usr/bin/timeout soon true; [ $? = 125 ]
  /sbin/modprobe -q -n lkdtm && ! /sbin/modprobe -qn none && [ ! -e /sys/module/lkdtm ]
  modprobe outside && modprobe lkdtm && [ -e /sys/module/outside ]`;

const checks = (lines: string) =>
  `${lines.trim().replace(/^ *(.*)/gm, (_, line) => `{ ${line}; } >/dev/null 2>&1 || cat <<'END'\n${line}\nEND`)}\necho checked\n`;

test('a script with only overlays gets an ordinary Linux, with modules from make M=', async () => {
  const build = project({
    s: `load ${kernel.build}/arch/x86/boot/bzImage quiet\nmodules ${kernel.build}\noverlay more`,
    'more/checks': checks(ORDINARY + ALONE),
    'mod/Kbuild': 'obj-m := outside.o\n',
    'mod/outside.c': '#include <linux/module.h>\nMODULE_LICENSE("GPL");\n',
  });
  sh(build.folder, 'make -s -C "$1" M="$PWD/mod" modules; mv mod moved', kernel.build);
  const card = '--qemu-append=-nic user,model=virtio,restrict=on';
  const args = ['s', '--modules=moved', card, '--run=sh /checks'];
  expect(await build.output(args, withPcStarter())).toBe('checked\n');
});

test('a root without an init is an ordinary Linux too, and keeps its own files', async () => {
  const build = project({
    'root/checks': checks(`${ORDINARY}\ngrep -q own /etc/group`),
    'root/etc/group': 'root:x:0:own\n',
  });
  const options = withPcStarter();
  const link =
    'for name in $(./busybox --list | grep -vx init); do [ -e $name ] || ln -s busybox $name; done';
  sh(build.folder, `mkdir root/bin; cd root/bin; cp "$1" busybox; ${link}`, options.busybox);
  const args = [kernel.build, '-a=quiet', '--root=root', '--run=sh /checks'];
  expect(await build.output(args, options)).toBe('checked\n');
});

test('kselftest and KUnit report each result, and a program without its loader is explained', async () => {
  const build = project();
  const make = `mkdir objects
    make -s -C "$1/tools/testing/selftests" O="$PWD/objects" TARGETS='size static_keys kcmp' \\
      install INSTALL_PATH="$PWD/files/kselftest"`;
  sh(build.folder, make, kernel.source);
  const steps = [
    '--run=/kselftest/run_kselftest.sh',
    '--run=modprobe kunit-example-test',
    '--run=/kselftest/kcmp/kcmp_test',
  ];
  const { status, stderr } = await build.novaboot(
    [kernel.build, '--overlay=files', '--junit=report.xml', ...steps],
    withPcStarter(),
  );
  expect(status, stderr).toBe(7);
  expect(stderr).toMatch(/kcmp_test needs \/lib64\/ld-linux-x86-64.so.2, .*--root=\//);
  const { verdicts } = readReport(build.read('report.xml'));
  for (const result of [
    'size: get_size: passed',
    'test_static_keys.sh: skipped',
    'kcmp: kcmp_test: failure',
    'example_simple_test: passed',
    'example_skip_test: skipped',
  ]) {
    expect(verdicts).toContainEqual(expect.stringContaining(result));
  }
});

test("an /init that the initramfs has already runs in the starter's place", async () => {
  const init = '#!/bin/sh\necho "own init as $$, with" /proc/* /etc/* .; read _';
  const build = project({ 'own/init': init });
  const args = [kernel.build, '-a=quiet', '--overlay=own', '--exiton-re=own init.* \\.'];
  expect(await build.output(args, withPcStarter())).toContain('as 1, with /proc/* /etc/* .');
  expect(readdirSync(kernel.build)).not.toContainEqual(expect.stringMatching(/^novaboot-own/));
});

test('Debian boots with systemd to a shell, although its root account is locked', async () => {
  const root = sh(
    '/',
    'sh "$1" bookworm',
    join(import.meta.dirname, '../../../lab/container-root.sh'),
  );
  const shadow = () => sh(root.trim(), 'head -n 1 etc/shadow');
  expect(shadow()).toMatch(/^root:\*:/);
  const step = '--run=cat /proc/1/comm; id -un; stat -c %a:%G /etc/shadow';
  const args = [kernel.build, '-a=quiet', `--root=${root.trim()}`, step];
  expect(await project().output(args, withPcStarter())).toBe('systemd\nroot\n640:shadow\n');
  expect(shadow()).toMatch(/^root:\*:/);
}, 1_200_000);
