// Crashes of a real build of Linux, and of a module that is built outside it.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readReport } from '../../lab/junit.ts';
import { PC_CLOCK } from '../../lab/kernel-arguments.ts';
import { useKernelBuild } from '../../lab/kernel-build.ts';
import { useLab } from '../../lab/lab.ts';
import { built, run } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';
import { withPcStarter } from '../../lab/starter-cache.ts';

const { openBoard } = createRequire(import.meta.url)(built('library'));
const kernel = useKernelBuild();
const lab = useLab();
const lastLine = (text: string) => text.trimEnd().split('\n').at(-1);
const MODULE = {
  'mod/Makefile': 'obj-m := my-oops.o\n',
  'mod/poke.h': 'static inline void poke(volatile int *at)\n{\n\t*at = 1;\n}\n',
  'mod/my-oops.c': `#include <linux/module.h>
#include "poke.h"
int *nowhere;
static int __init start(void)
{
	poke(nowhere);
	return 0;
}
module_init(start);
MODULE_LICENSE("GPL");
`,
};

test('the last line and JUnit name the line at which a module oopses', async () => {
  const build = project(MODULE);
  const made = await run(['make', '-s', '-C', kernel.build, `M=${build.path('mod')}`]);
  expect(made.status, made.output).toBe(0);
  const { status, stdout, stderr } = await build.novaboot(
    [
      ...[kernel.build, '--modules=mod', '--append=oops=panic', '--run=echo hi'],
      ...['--run=modprobe my-oops', '--quiet', '--log=log', '--junit=junit.xml', '--label=mine'],
    ],
    withPcStarter(),
  );
  expect([status, stdout], stderr).toEqual([5, 'hi\n']);
  const place = 'in poke at mod/poke.h:3, from mod/my-oops.c:6';
  expect(lastLine(stderr)).toMatch(new RegExp(`went down.*, after BUG: kernel NULL .*, ${place}$`));
  expect(stderr).toMatch(/end Kernel panic.*do_init_module\S+ at kernel\/module\/main.c:\d+\n/s);
  expect(stderr).not.toMatch(/Running:|Linux version/);
  expect(build.read('log')).toContain('Linux version');
  const { cases } = readReport(build.read('junit.xml'));
  const oops = cases.find(({ name }) => name.startsWith('mine.kernel health: BUG'));
  expect(oops.message).toContain(place);
  expect(oops.details).toContain('[my_oops] at mod/poke.h:3 (poke), inlined at mod/my-oops.c:6\n');
});

test("the library's errors have the lines of each kind of report", async () => {
  vi.stubEnv('XDG_CACHE_HOME', withPcStarter().env.XDG_CACHE_HOME);
  onTestFinished(() => void vi.unstubAllEnvs());
  const board = await openBoard({ script: kernel.build, config: '/dev/null' });
  onTestFinished(() => board.close().catch(() => {}));
  const file = 'drivers/misc/lkdtm/bugs.c';
  const source = readFileSync(`${kernel.source}/${file}`, 'utf8').split('\n');
  const at = (text: string) => `${file}:${source.findIndex((line) => line.includes(text)) + 1}`;
  const provoke = (kind: string) =>
    board.run(`echo ${kind} | cat >/sys/kernel/debug/provoke-crash/DIRECT`).catch((e) => e);
  await board.boot();
  await board.run('modprobe lkdtm');

  await board.run('echo 1 >/proc/sys/kernel/printk');
  await provoke('WARNING');
  const hidden = await board.checkKernel().catch((error) => error);
  expect(hidden.trace).toMatch(new RegExp(`RIP: .* at ${at('WARN_ON(++warn_counter)')}\n`));
  await board.run('echo 7 >/proc/sys/kernel/printk');

  const panic = await provoke('PANIC');
  expect([panic.status, panic.message]).toEqual([
    5,
    expect.stringMatching(`dumptest, under lkdtm_PANIC at ${at('panic("dumptest")')}$`),
  ]);
  await board.boot();
  await board.run('modprobe lkdtm');
  const oops = await provoke('EXCEPTION');
  expect(oops.message).toMatch(new RegExp(`, in lkdtm_EXCEPTION at ${at('(volatile int *) 0')}$`));
  expect(oops.trace).toMatch(/ vfs_write\S+ at fs\/read_write.c:\d+\n/);
  expect(oops.trace).not.toMatch(/\? .* at /);

  await board.boot();
  await board.console.send('echo c >/proc/sysrq-trigger\n');
  await expect(board.console.expect('never')).rejects.toThrow(/at drivers\/tty\/sysrq.c:\d+$/);
});

const PC = `console_cmd='mkfifo on; cat on; exec qemu-system-x86_64 -m 256 -display none -serial stdio \\
  -netdev user,id=n,restrict=on,tftp=tftproot,bootfile=pxelinux.0 -device virtio-net,netdev=n,bootindex=0'
reset_cmd=': >on'
target_config='--pxelinux
--prefix=/'
`;

test("a lab's board gives the same, also to a run inside a hold", async () => {
  const board = await lab.addBoard(PC);
  const packed = await run(['tar', '-c', '.'], { cwd: withPcStarter().env.XDG_CACHE_HOME });
  const input = Buffer.from(packed.stdout, 'latin1');
  await lab.run(['sh', '-c', 'mkdir /tmp/cache && tar -xC /tmp/cache'], { input });
  const crash = 'modprobe lkdtm; echo EXCEPTION | cat >/sys/kernel/debug/provoke-crash/DIRECT';
  const words = ['novaboot', kernel.build, `--ssh=${board.as('alice')}`, '--quiet'];
  const how = { env: { XDG_CACHE_HOME: '/tmp/cache' } };
  await lab.write('/tmp/root/bin/sh', '');
  const refused = await lab.run([...words, '--root=/tmp/root'], how);
  expect([refused.status, refused.stderr]).toEqual([2, expect.stringMatching(/BLK_DEV_NBD for/)]);
  const { status, stdout, stderr } = await lab.run(
    [
      ...words,
      `--append=${PC_CLOCK}`,
      '--run=echo hi',
      `--hold=echo held >&2; novaboot --quiet --run='${crash}'`,
    ],
    how,
  );
  expect([status, stdout], stderr).toEqual([5, expect.stringMatching(/^hi\n/)]);
  expect(stderr).toMatch(/^held\n.*, in lkdtm_EXCEPTION at drivers\/misc\/lkdtm\/bugs.c:\d+\n/s);
});
