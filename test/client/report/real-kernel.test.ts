// Crashes of a real build of Linux, and of a module that is built outside it.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readReport } from '../../lab/junit.ts';
import { useKernelBuild } from '../../lab/kernel-build.ts';
import { built, run } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';
import { withPcStarter } from '../../lab/starter-cache.ts';

const { openBoard } = createRequire(import.meta.url)(built('library'));
const kernel = useKernelBuild();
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
});

test('a quiet run that passes prints only the output of its steps', async () => {
  const build = project();
  const words = [kernel.build, '--quiet', '--run=echo hi'];
  expect(await build.novaboot(words, withPcStarter())).toMatchObject({
    status: 0,
    stdout: 'hi\n',
    stderr: '',
  });
});
