// With no QEMU configured, the kernel's header picks one.
import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { kernelPath, makeInitrdCommand } from '../../../../demo/board.ts';
import { plainImage } from '../../../lab/kernels.ts';
import { LINUX } from '../../../lab/pc.ts';
import { built, cleanEnv, startOnTerminal } from '../../../lab/program.ts';
import { project } from '../../../lab/project.ts';

test('ARM Linux boots with overlays, and takes a break for SysRq', async () => {
  const report = 'ls -lnd /tmp /link /real/kept /real/added /tmp/tests/*; echo ready';
  const build = project({
    s: `load ${kernelPath('armhf')} quiet sysrq_always_enabled rdinit=/tmp/tests/go
      load initrd.gz
      overlay base
      overlay more /link
      overlay tests /tmp/tests`,
    'base/real/kept': '',
    'more/added': '',
    'tests/go': `#!/bin/sh\n${report}\nread _\n`,
    'tests/é x': 'five!',
  });
  symlinkSync('real', build.path('base/link'));
  chmodSync(build.path('tests/é x'), 0o640);
  chownSync(build.path('tests/é x'), 1234, 1234);
  const [program, ...args] = makeInitrdCommand('armhf', build.path('initrd.gz'));
  execFileSync(program, args);

  const command = [built('novaboot'), 's', '--interactive'];
  const client = await (await startOnTerminal(command, { cwd: build.folder })).sees(/^ready/m);
  const listing = client.stdout.replace(/\x1b\[[\d;]*m/g, '');
  expect(listing).toMatch(/^drwxrwxrwt .* \/tmp\r/m);
  expect(listing).toMatch(/^l.* \/link -> real\r/m);
  expect(listing).toMatch(/^-.* \/real\/added\r\n-.* \/real\/kept\r/m);
  expect(listing).toMatch(/^-rw-r----- +1 0 +0 +5 .* \/tmp\/tests\/.+ x\r/m);
  client.type('~~b');
  // The key counts only after the break, whose arrival nothing shows.
  await expect
    .poll(() => (client.type('h'), client.stdout), { interval: 200 })
    .toContain('sysrq: HELP');
});

test('arm64 Linux boots', async () => {
  const build = project({ s: `load ${kernelPath('arm64')} earlycon` });
  expect(await build.output(['s', '--exiton=Machine model'])).toContain('Booting Linux');
});

test('a RISC-V Image.gz boots', async () => {
  // Debian 12 has no RISC-V kernel. This one prints ~ for ever: lui t0; li t1; sb t1, (t0); j.
  const code = '100002b7' + '07e00313' + '00628023' + 'ffdff06f';
  const build = project({ s: 'load k', k: gzipSync(plainImage('RSC\x05', 0x1000, code)) });
  expect(await build.output(['s', '--exiton=~~~~'])).toContain('OpenSBI');
});

test.each([
  [
    1,
    'load k a=1',
    [],
    /^x86_64 .*-display none -kernel k -append console=ttyS0 a=1 -serial stdio/,
  ],
  [1, 'load k console=hvc0', ['-q', '-M q35'], /^x86_64 -M q35 -name .*-append console=hvc0 -/],
  [1, 'QEMU=qemu-system-i386\nload k', [], /^i386 -name s -kernel k -append {2}-serial/],
  [1, 'load k', ['--iso', '--qemu'], /^x86_64 .*-name s -cdrom/],
  [0, 'load k', [], /^i386 -cpu coreduo -smp 2 -name s -kernel.* -nic user,restrict=on$/m],
])('a PC kernel with the 64-bit flag %i, in %j with %j', async (flag, s, args, command) => {
  const show = '#!/bin/sh\necho "${0##*-} $*"\n';
  const build = project({ s, 'qemu-system-i386': show, 'qemu-system-x86_64': show });
  writeFileSync(build.path('k'), readFileSync(LINUX).subarray(0, 4096).fill(flag, 0x236, 0x237));
  const env = { PATH: `${build.folder}:${cleanEnv.PATH}`, DISPLAY: ':0' };
  expect(await build.output(['s', ...args], { env })).toMatch(command);
});
