// What a run needs of .config: the refusal, and the fragment on Linux's own Kconfig files.
import { copyFileSync, mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkConfig } from '../../../../client/build/kconfig/check.ts';
import { parseConfig } from '../../../../client/build/kconfig/config.ts';
import { readPlans } from '../../../../client/build/read-plans.ts';
import { readSettings } from '../../../../client/options/read-settings.ts';
import { requestsOf } from '../../../../client/options/requests/all.ts';
import { kernelRequest } from '../../../../client/options/requests/kernel.ts';
import { useKernelBuild } from '../../../lab/kernel-build.ts';
import { run } from '../../../lab/program.ts';
import { project } from '../../../lab/project.ts';
import { testScope } from '../../../lab/scope.ts';

const kernel = useKernelBuild();
const IMAGE = 'arch/x86/boot/bzImage';
const MADE = 'include/config/auto.conf';
const STAMP = 'include/generated/utsversion.h';

/** The real build's image, as if it had been made with these changes. */
function buildWith(changes: string) {
  const build = project({
    script: `load b/${IMAGE}\nload initrd\n`,
    initrd: Buffer.from('28b52ffd', 'hex'),
    'root.img': 'hsqs',
    'lent/file': gzipSync(''),
  });
  for (const name of ['.config', MADE, STAMP, IMAGE]) {
    mkdirSync(build.path(`b/${name}/..`), { recursive: true });
    copyFileSync(`${kernel.build}/${name}`, build.path(`b/${name}`));
  }
  const change = (name: string, settings: string) => {
    const lines = settings.split(' ').map((one) => `CONFIG_${one}\n`);
    const kept = build.read(name).replace(/^(\w+=).*\n/gm, (line, start) => {
      return lines.some((one) => one.startsWith(start)) ? '' : line;
    });
    writeFileSync(build.path(name), kept + lines.join(''));
    utimesSync(build.path(name), 1, 1);
  };
  for (const name of ['b/.config', `b/${MADE}`]) change(name, changes);
  const check = async (words: string, more = {}, offer?) => {
    const scope = testScope();
    const args = words.replace(/@/g, `${build.folder}/`).split(' ');
    const settings = [...args, `--build-dir=${build.folder}`, '--config=/dev/null'];
    const requests = requestsOf(await readSettings(scope, settings));
    const [plan] = await readPlans(scope, requests.script);
    const refusal = await checkConfig(scope, { ...plan, ...more }, kernelRequest(requests), () =>
      Promise.resolve(offer),
    ).catch((error) => error.message);
    return refusal ?? scope.printed.stderr.replace(/^novaboot: Read .*\n/, '');
  };
  return { ...build, change, check };
}

test.each([
  ['DEVTMPFS=n SERIAL_8250_CONSOLE=n', '@b', /8250_CONSOLE for the console; CONFIG_DEVTMPFS for/],
  ['BINFMT_ELF=m', '@b --run=id --exiton=up', /CONFIG_BINFMT_ELF=y \(not m\) for programs/],
  ['RD_ZSTD=n DECOMPRESS_ZSTD=n', '@script', /CONFIG_RD_ZSTD for the initrd/],
  ['RD_GZIP=n DECOMPRESS_GZIP=n', '@b --ssh=lab', /CONFIG_RD_GZIP for the initrd/],
  ['VIRTIO_BLK=m', '@b --root=@root.img', /VIRTIO_BLK=y \(not m\), CONFIG_SQUASHFS for the root/],
  ['SQUASHFS=y', '@b --root=@root.img --ssh=lab', /lacks CONFIG_BLK_DEV_NBD for the root;/],
  ['OVERLAY_FS=n 9P_FS=n', '@b --root=/', /CONFIG_9P_FS, CONFIG_OVERLAY_FS for --root=\//],
  ['NET_9P_VIRTIO=n', '@b --share=@lent --exiton=up', /CONFIG_NET_9P_VIRTIO for --share/],
  ['MODULES=n', '@b --modules=@lent', /CONFIG_MODULES for the modules/],
  ['NR_CPUS=2', '@b --cpus=4', /CONFIG_NR_CPUS=4 for --cpus/],
  ['SYSFS=n', '@b --no-strict', /^novaboot: warning: .* lacks CONFIG_SYSFS/],
])('%s cannot do %s', async (changes, words, message) => {
  expect(await buildWith(changes).check(words)).toMatch(message);
});

const BASE = { base: { args: 'root=/dev/nfs', hasRoot: false } };
test.each([
  ['VIRTIO_CONSOLE=n VIRTIO_PCI=n EXT4_FS=n 9P_FS=n RD_GZIP=n MODULES=n', '@b --run=id'],
  ['BLK_DEV_INITRD=n BINFMT_ELF=n', '@b --exiton=KTAP'],
  ['BLK_DEV_INITRD=n DEVTMPFS=n', '@b --append=root=/dev/sda'],
  ['DEVTMPFS=n INITRAMFS_SOURCE="rootfs"', '@b'],
  ['SERIAL_8250=n', '@b --append=console=hvc0'],
  ['RD_ZSTD=y DEVTMPFS=n SQUASHFS=m VIRTIO_BLK=m', '@script --root=@root.img'],
  ['SQUASHFS=m BLK_DEV_NBD=m', '@b --root=@root.img --ssh=lab', { moduleTree: {} }],
  ['BLK_DEV_INITRD=n', '@b --ssh=lab', {}, BASE],
  ['EXT4_FS=n', '@b --root=@root.img --ssh=lab', {}, { ...BASE, servesRootBy: 'command' }],
])('%s can do %s', async (changes, words, more = {}, offer = undefined) => {
  expect(await buildWith(changes).check(words, more, offer)).toBe('');
});

test("a .config that is not the image's does not mislead", async () => {
  const build = buildWith('SYSFS=n');
  expect(await build.refusal(['b', '--run=id'])).toMatch(/b\/.config lacks CONFIG_SYSFS/);
  build.change('b/.config', 'SYSFS=y');
  expect(await build.check('@b')).toMatch(/built without CONFIG_SYSFS .*; run make again/);
  build.change('b/.config', 'SYSFS=n');
  build.change(`b/${MADE}`, 'SYSFS=y');
  expect(await build.check('@b')).toMatch(/b\/.config lacks CONFIG_SYSFS/);
  build.change('b/.config', 'SYSFS=y');
  build.change(`b/${MADE}`, 'SYSFS=n');
  utimesSync(build.path(`b/${IMAGE}`), 0, 0);
  expect(await build.check('@b')).toBe('');
  build.change('b/.config', 'SYSFS=n');
  writeFileSync(build.path(`b/${STAMP}`), '#define UTS_VERSION "#7 SMP"\n');
  expect(await build.check('@b')).toBe('');
});

test('a .config reads the same however it was saved', () => {
  const settings = fc.uniqueArray(fc.stringMatching(/^[A-Z\d_]{1,9}$/));
  fc.assert(
    fc.property(settings, fc.constantFrom('\n', '\r\n', ' \n\n'), (names, end) => {
      const text = `# CONFIG_a is not set${end}${names.map((one) => `CONFIG_${one}=y`).join(end)}`;
      expect([...parseConfig(text)]).toEqual(names.map((name) => [name, 'y']));
    }),
  );
});

test('tinyconfig keeps the whole fragment, which needs no build', async () => {
  const build = project({ 'root.img': 'hsqs' });
  const env = { ARCH: 'x86', SOURCE: kernel.source };
  const uses = ['--root=/ --cpus=4 --modules=.', '--root=root.img', '--root=. --ssh=lab'];
  const parts = uses.map((words) => build.output(['--kconfig', 'b', ...words.split(' ')], { env }));
  const fragment = (await Promise.all(parts)).join('');
  writeFileSync(build.path('fragment'), fragment);
  const script = `make -s -C $SOURCE O=$PWD/b tinyconfig
    $SOURCE/scripts/kconfig/merge_config.sh -m -O b b/.config fragment
    make -s -C $SOURCE O=$PWD/b olddefconfig`;
  const made = await run(['sh', '-ec', script], { cwd: build.folder, env });
  expect(made.status, made.output).toBe(0);
  const kept = parseConfig(build.read('b/.config'));
  expect(fragment).toMatch(/64BIT=y.*9P_FS=y.*SQUASHFS=y.*BLK_DEV_NBD=y/s);
  expect([...parseConfig(fragment)].filter(([name, value]) => kept.get(name) !== value)).toEqual(
    [],
  );
});
