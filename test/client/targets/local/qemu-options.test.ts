// What the guest's options make of QEMU's command, and where they are refused. QEMU is a stand-in.
import { once } from 'node:events';
import { readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { zImage } from '../../../lab/kernels.ts';
import { LINUX } from '../../../lab/pc.ts';
import { built, cleanEnv, run } from '../../../lab/program.ts';
import { project } from '../../../lab/project.ts';

const k = readFileSync(LINUX).subarray(0, 4096).fill(1, 0x236, 0x237);

function pc(files: Record<string, string | Buffer> = {}) {
  const build = project({
    k,
    s: 'load k',
    'qemu-system-x86_64': '#!/bin/sh\necho "$*"\n',
    ...files,
  });
  return { ...build, env: { PATH: `${build.folder}:${cleanEnv.PATH}` } };
}

test.each([
  ['512M', '512M'],
  ['4GB', '4096M'],
  ['2g', '2048M'],
  ['1.5 GiB', '1536M'],
  ['512', '512M'],
])("--memory=%s and --cpus win over a script's flags", async (size, flag) => {
  const { output, env } = pc({ s: 'QEMU_FLAGS=-m 64 -smp 1\nload k' });
  expect(await output(['s', `--memory=${size}`, '--cpus=3'], { env })).toContain(
    `-smp 1 -smp 3 -m ${flag} `,
  );
});

test.each([
  [['s', '--memory=4'], 'as in 512M or 4G'],
  [['s', '--memory=lots'], 'as in 512M or 4G'],
  [['s', '--cpus=0'], 'a whole number from 1'],
  [['s', '--gdb=65536'], 'a whole number from 0 to 65535'],
  [
    ['s', '--root=/', '--ssh=board@localhost'],
    '--root=/ works only in QEMU, and --ssh names a board',
  ],
  [['s', '--share=.', '--serial=/dev/null'], '--share works only in QEMU'],
  [['s', '--memory=1G', '--grub'], '--memory works only in QEMU'],
  [['arm', '--root=/'], "arm is for arm, and this machine's programs are for x86_64"],
  [['initrd', '--share=.'], "--share is mounted by novaboot's own initrd"],
  [['s', '--share=gone'], 'cannot lend gone: no such file'],
  [['s', '--share=s'], 'it is not a folder'],
  [['s', '--share=.:/proc'], 'the guest needs its own /proc'],
  [['s', '--share=.:/a', '--share=sub:/a'], 'cannot both be /a'],
  [['s', '--overlay=:/a'], 'names no folder'],
  [['top'], 'top:2: that root is this machine itself'],
  [['s', '--root=link'], '--root: that root is this machine itself'],
  [['sub/root', '-t', 'root'], '--root=/ lends your files to the guest'],
  [['sub/root', '-t', 'share', '--share=.'], '--share=/etc lends your files to the guest'],
])('%j is refused', async (args, cause) => {
  const build = pc({
    arm: zImage(),
    initrd: 'load k\nload s',
    top: 'load k\nroot ../../../../../..',
    'sub/root': 'load ../k',
    'sub/.novaboot.ini': '[targets]\nroot = --root=/\nshare = --share=/etc',
  });
  symlinkSync('/', build.path('link'));
  expect(await build.refusal(args, { env: build.env })).toContain(cause);
});

test('--gdb names a port that is taken', async () => {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address();
  const { novaboot, env } = pc();
  const { status, stderr } = await novaboot(['s', `--gdb=${port}`], { env });
  expect([status, stderr]).toEqual([1, expect.stringContaining(`cannot listen on port ${port}`)]);
});

// In a mount namespace, the processor shows these flags, and /dev/kvm is a plain file or missing.
test.each([
  ['fpu vmx sse', true, [], '-accel kvm -accel tcg'],
  ['fpu svm', true, [], '-accel kvm -accel tcg'],
  ['fpu hypervisor svm_lock', true, [], ''],
  ['fpu vmx', false, [], ''],
  ['fpu vmx', true, ['--qemu-append=-accel tcg'], '-accel tcg'],
  ['fpu vmx', true, ['-q', '-M q35'], ''],
  ['fpu vmx', true, ['--qemu=qemu-system-x86_64'], ''],
])('with the flags "%s", /dev/kvm %s and %j', async (flags, hasDevice, args, accelerators) => {
  const { folder, env } = pc({ cpuinfo: `processor\t: 0\nflags\t\t: ${flags}\n` });
  const setUp = `mount --bind cpuinfo /proc/cpuinfo; mount -t tmpfs dev /dev; mknod -m 666 /dev/null c 1 3
    ${hasDevice ? 'touch /dev/kvm' : ''}
    exec "$@"`;
  const command = ['unshare', '-m', 'sh', '-ec', setUp, 'sh', built('novaboot'), 's', ...args];
  const { stdout, stderr } = await run(command, { cwd: folder, env });
  expect(stdout, stderr).toContain('-kernel k');
  expect((stdout.match(/-accel \w+/g) ?? []).join(' ')).toBe(accelerators);
});
