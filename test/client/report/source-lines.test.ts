// Source lines from small ARM binaries in a kernel's shape, in which each line is one instruction.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import type { KernelFault } from '../../../client/console/kernel-faults.ts';
import { decodeFaults } from '../../../client/report/source/decode.ts';
import { findTool } from '../../../client/runtime/tools.ts';
import { zImage } from '../../lab/kernels.ts';
import { project } from '../../lab/project.ts';
import { testScope } from '../../lab/scope.ts';

const CROSS = 'arm-linux-gnueabihf-';
/** Its instructions are on the lines after its first. */
const code = (name: string, count: number, section = '.text') =>
  `.section ${section},"ax"; .type ${name},%function; ${name}:\n${'nop\n'.repeat(count)}.size ${name},.-${name}\n`;
const BANNER = 'Linux version 6.1.0 (me@here) (gcc 12) #1 SMP';
const SOURCES = {
  'a.s': `${code('twin', 2)}${code('clone', 2)}${code('start', 3)}`,
  'b.s': `${code('twin', 3)}${code('clone', 2)}${code('end', 1)}.data; linux_banner: .asciz "${BANNER}\\n"\n`,
  'my-mod.s': `${code('probe', 2)}${code('setup', 2, '.init.text')}`,
  'modules.order': 'my-mod.o\n',
};
const OOPS = `Unable to handle kernel NULL pointer dereference
CPU: 0 PID: 1 Comm: init Not tainted 6.1.0 #1
PC is at setup+0x4/0x1000 [my_mod]
 setup [my_mod] from probe+0x4/0x1000 [my_mod]
 probe [my_mod] from twin+0xc/0xc
 twin from twin+0x4/0x8
 twin from clone+0x4/0x8
 clone from start+0x4/0x10
`;

afterEach(() => void vi.unstubAllEnvs());

function armBuild(packer = 'gzip') {
  const build = project(SOURCES);
  const sh = (script: string) =>
    execFileSync('sh', ['-ec', script], { cwd: build.folder, env: { PATH: '/usr/bin', CROSS } });
  const make = (flags = '-g') =>
    sh(`for f in a b my-mod; do \${CROSS}as ${flags} -o $f.o $f.s; done
        \${CROSS}ld --build-id -e 0 -Ttext=0xc0008000 -o vmlinux a.o b.o
        \${CROSS}ld --build-id -r -o my-mod.ko my-mod.o`);
  const pack = () => {
    const payload = sh(`${packer} <vmlinux`);
    writeFileSync(build.path('zImage'), Buffer.concat([zImage(), payload, Buffer.from('code')]));
  };
  make();
  pack();
  const origin = (bootedAt = Infinity) => ({
    ...{ image: build.path('zImage'), namedImage: build.path('zImage'), folders: [build.folder] },
    ...{ given: [{ path: build.path('my-mod.ko'), at: bootedAt }], bootedAt },
  });
  return {
    ...{ ...build, sh, make, pack, origin },
    useTools(...tools: string[]) {
      mkdirSync(build.path('bin'));
      for (const tool of [packer, 'sh', 'rm', ...tools])
        symlinkSync(findTool(tool), build.path(`bin/${tool}`));
      vi.stubEnv('PATH', build.path('bin'));
    },
    async decode(more = {}, system = {}) {
      const fault: KernelFault = { title: OOPS.split('\n')[0], trace: OOPS, ...more };
      const known = { kernels: [], origin: origin(), ...system };
      const remarks = await decodeFaults(testScope(), [{ kind: 'report', fault, system: known }]);
      const lines = fault.decoded?.trace.match(/(?<= at )\S+:\d+/g) ?? [];
      return { lines, place: fault.decoded?.place, remarks: remarks.join('\n') };
    },
  };
}

const MODULE_LINES = ['my-mod.s:7', 'my-mod.s:2'];
const KERNEL_LINES = ['b.s:4', 'a.s:2'];

test.each([
  ['llvm-addr2line', 'xz'],
  [`${CROSS}addr2line`, 'zstd'],
])('%s tells sections and namesakes apart, in an image packed by %s', async (tool, packer) => {
  const build = armBuild(packer);
  build.useTools(tool);
  // `clone` has a namesake of its own size, and `start` is another size than the kernel says.
  expect(await build.decode()).toEqual({
    lines: [...MODULE_LINES, ...KERNEL_LINES],
    place: 'in setup at my-mod.s:7',
    remarks: '',
  });
});

test("the host's own binutils are not asked about another machine", async () => {
  const build = armBuild();
  build.useTools('addr2line');
  expect(await build.decode()).toMatchObject({
    lines: [],
    remarks: expect.stringContaining('for the kernel: install llvm, or binutils'),
  });
});

test('a build that is not the one that ran gives no lines', async () => {
  const build = armBuild();
  const notes = () => {
    build.sh('${CROSS}objcopy -O binary -j .note.gnu.build-id my-mod.ko note');
    return { moduleNotes: { my_mod: readFileSync(build.path('note'), 'hex') } };
  };
  const loaded = notes();
  const givenNothing = { origin: { ...build.origin(), given: [] } };
  expect((await build.decode(loaded, givenNothing)).place).toBe('in setup at my-mod.s:7');
  expect((await build.decode({}, givenNothing)).lines).toEqual(KERNEL_LINES);
  const another = { banner: { version: { release: '6.1.0', build: '#2 SMP' } } };
  expect((await build.decode({}, another)).lines).toEqual(MODULE_LINES);
  expect((await build.decode({ trace: OOPS.replace('#1', '#2') })).lines).toEqual(MODULE_LINES);

  // Only the lines move: the version, the code and the sizes stay.
  build.sh("sed -i '1s/^/\\n/' a.s my-mod.s");
  build.make();
  expect(await build.decode(loaded)).toEqual({
    lines: [],
    remarks: expect.stringMatching(/my-mod.ko is another build.*\n.*vmlinux is another build/),
  });
  build.pack();
  expect(await build.decode({}, { origin: build.origin(0) })).toEqual({
    lines: [],
    remarks: expect.stringMatching(/my-mod.ko has changed.*\n.*zImage has changed/),
  });
});

test('a stripped module is read in its build, and broken files cost only their lines', async () => {
  const build = armBuild();
  build.sh('mkdir tree; ${CROSS}objcopy -g my-mod.ko tree/my-mod.ko; truncate -s 300 vmlinux');
  const origin = { ...build.origin(), given: [{ path: build.path('tree'), at: Infinity }] };
  expect(await build.decode({}, { origin })).toMatchObject({
    lines: MODULE_LINES,
    remarks: expect.stringContaining('vmlinux is cut short'),
  });
  build.make('');
  build.pack();
  expect((await build.decode()).remarks).toMatch(/(no debug information.*\n?.*){2}/);
});
