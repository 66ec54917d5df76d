// The fast way for data and --exec on real Linux, through QEMU's virtio ports.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { useKernelBuild } from '../../lab/kernel-build.ts';
import { built } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';
import { withPcStarter } from '../../lab/starter-cache.ts';

const kernel = useKernelBuild();

const INSIDE = `#!/bin/sh
nb() { "${process.execPath}" "${built('novaboot')}" "$@"; }
nb --put=tree:/tmp --get=/tmp/tree:back --get=/proc/kallsyms </dev/null || exit
nb --run='mkdir /small; mount -t tmpfs -o size=1m none /small; echo old >/small/data' \\
  --put=tree/data:/small --get=/small/data:kept </dev/null 2>full
nb --failon=needle --run='cat /tmp/tree/data; echo; echo needle' </dev/null >/dev/null 2>failon
for turn in 1 2; do
  nb --failon=needle --run='head -c 300000 /dev/zero; echo; echo needle; sleep 600' </dev/null >/dev/null 2>&1
done
nb --get=/tmp/tree/data:again </dev/null || exit
echo held
`;

test('data passes virtio ports, also inside a hold, until the kernel panics', async () => {
  const data = randomBytes(3_000_000);
  const build = project({ 'tree/data': data, 'tree/in/small': 'small', inside: INSIDE });
  const options = { env: withPcStarter().env };
  const image = `${kernel.build}/arch/x86/boot/bzImage`;
  const held = await build.novaboot([image, '--exec=cat', '--hold=./inside'], {
    ...options,
    input: data,
  });
  expect(held.status, held.stderr).toBe(0);
  expect(held.stdout === `${data.toString('latin1')}held\n`).toBe(true);
  expect(held.stderr).not.toContain('slow console');
  expect(readFileSync(build.path('back/data')).equals(data)).toBe(true);
  // Each interrupted command has given its port back.
  expect(readFileSync(build.path('again')).equals(data)).toBe(true);
  expect([build.read('back/in/small'), build.read('kept')]).toEqual(['small', 'old\n']);
  expect(build.read('kallsyms')).toMatch(/ T start_kernel\n/);
  expect(build.read('full')).toMatch(/cannot put tree\/data: .*No space left/);
  expect(build.read('failon')).toMatch(/^novaboot: .*needle/m);

  const crash = 'head -c 3000000 /dev/zero; echo c >/proc/sysrq-trigger';
  const crashed = await build.novaboot([image, `--exec=${crash}`], options);
  expect([crashed.status, crashed.stderr]).toEqual([5, expect.stringContaining('Kernel panic')]);
}, 600_000);
