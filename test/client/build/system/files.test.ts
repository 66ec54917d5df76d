// What is made of a root, of modules and of a kernel, and what is refused, without booting.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { useDebianSystem } from '../../../lab/debian-system.ts';
import { compileTree, mkimage, plainImage, zImage } from '../../../lab/kernels.ts';
import { built, cleanEnv, run } from '../../../lab/program.ts';
import { project } from '../../../lab/project.ts';

const debian = useDebianSystem();
const sh = (cwd: string, script: string) =>
  String(execFileSync('sh', ['-ec', script], { cwd, env: cleanEnv, stdio: 'pipe' }));

/** Stands in for QEMU, and keeps the kernel and the root that it is given. */
const KEEP = `#!/bin/sh
  for word; do
    case $last$word in -kernel*) cp "$word" kernel ;; *id=novaboot-root,*) ln -sf "\${word#*file=}" disk ;; esac
    last=$word
  done
  echo "$*"`;
const LIST = 'debugfs -R "ls -l /etc" disk';

function rootProject(make: string) {
  const build = project({ k: zImage(), q: KEEP, 'tree/etc/file': 'text', 'tree/usr/file': '' });
  sh(build.folder, make);
  const options = debian.withCache();
  return { ...build, options, boot: () => build.output(['k', '--root=r', '--qemu=./q'], options) };
}

describe('a root', () => {
  const image = 'mke2fs -qt ext4 -d tree image 2M';
  test.each([
    'mv tree r',
    'tar -C tree -c . | xz >r',
    `${image}; zstd -q image -o r`,
    `${image}; truncate -s 400M image; zstd -q image -o r`,
    `${image}; qemu-img convert -O qcow2 image r`,
    `for n in 1 2 3 4 5 6 7; do echo | dd of=tree/usr/holes bs=64k seek=$n; done; tar -SC tree -cf r .`,
    'tar -C tree --format=pax -cf r .',
    `truncate -s 4M r; echo 2048, | sfdisk -qX gpt r; mke2fs -qFt ext4 -E offset=1048576 -d tree r 2M`,
  ])('may be made by: %s', async (make) => {
    const build = rootProject(make);
    expect(await build.boot()).toMatch(/novaboot.root=virtio .*snapshot=on/);
    const list = make.includes('gpt') ? `${LIST}?offset=1048576` : LIST;
    expect(sh(build.folder, list)).toContain('file');
  });

  test("with two systems, takes the partition's number from a board's own device", async () => {
    const build = rootProject(`truncate -s 6M r; printf ',2M\\n,2M\\n' | sfdisk -q r
      for at in 1 3; do mke2fs -qFt ext4 -E offset=$((at << 20)) -d tree r 2M; done`);
    const args = ['k', '--root=r', '--qemu=./q', '-a', 'root=/dev/mmcblk0p2'];
    expect(await build.output(args, build.options)).toContain('mmcblk0p2 root=/dev/vda2 ');
  });

  test('is made again only after a change, and the old image goes', async () => {
    const build = rootProject('mv tree r');
    const first = await build.boot();
    const imageIn = (output: string) => /file=(\S+)/.exec(output)[1];
    expect(imageIn(await build.boot())).toBe(imageIn(first));
    sh(build.folder, 'cp -p r/etc/file old; printf TEXT >r/etc/file; touch -r old r/etc/file');
    await build.boot();
    expect(sh(build.folder, 'debugfs -R "cat /etc/file" disk')).toBe('TEXT');
    expect(existsSync(imageIn(first))).toBe(false);
  });

  test("keeps an archive's owners, devices and attributes without root's rights, and a user's files become root's", async () => {
    const build = rootProject(`
      mknod tree/etc/null c 1 3; chown 12:34 tree/etc/file; chmod 4750 tree/etc/file
      install -m 0 /dev/null tree/etc/shadow; PATH=$PATH:/usr/sbin setcap cap_net_raw+p tree/etc/file cap_net_raw+p tree/etc/shadow
      tar --xattrs -C tree -cf archive .; rm tree/etc/null tree/etc/shadow
      cp -r ${debian.path('cache')} ${built('').replace(/\/\.cjs$/, '')} .; cp ${process.execPath} node
      chown -R nobody .`);
    const asNobody = ['setpriv', '--reuid=nobody', '--regid=nogroup', '--clear-groups', './node'];
    const options = { cwd: build.folder, env: { XDG_CACHE_HOME: build.path('cache') } };
    for (const [root, listing] of [
      [
        'archive',
        /^(?=.*104750 \(1\) +12 +34 )(?=.* 20644 .* null)(?=.*100000 \(1\) +0 +0 [^\n]* shadow)(?=.*security.capability)/s,
      ],
      ['tree', /\(1\) +0 +0 +4 .* file/],
    ] as const) {
      const command = [...asNobody, 'dist/novaboot.cjs', 'k', `--root=${root}`, '--qemu=./q'];
      const { status, stderr } = await run(command, options);
      expect(status, stderr).toBe(0);
      expect(sh(build.folder, `${LIST}; debugfs -R 'ea_list /etc/file' disk`)).toMatch(listing);
    }
  });

  test.each([
    ['a name with ..', `tar -cPf r --transform='s,.*,../../../../outside,' tree/etc/file`],
    ['an absolute name', `tar -cPf r --transform="s,.*,$PWD/outside," tree/etc/file`],
    [
      'a link',
      `ln -s "$PWD" link; tar -cf r link; tar -rf r --transform=s,.*,link/outside, tree/etc/file`,
    ],
  ])('in a tar archive cannot write outside by %s', async (_, make) => {
    const build = rootProject(make);
    const { stderr } = await build.novaboot(['k', '--root=r', '--qemu=./q'], build.options);
    expect(stderr).toContain('making a disk image');
    expect(sh('/', `find ${build.folder} ${build.options.env.XDG_CACHE_HOME} -name outside`)).toBe(
      '',
    );
  });

  test.each([
    [':', /--root: cannot read .*\/r: no such file/],
    ['mkfifo r', /cannot read .*\/r: not a plain file or a folder/],
    ['tar -cf r tree', /r has no bin, sbin or usr at its top; it holds tree$/m],
    ['echo text >r', /it is no tar archive, and holds no file system/],
    ['echo tree | cpio -o -H newc | gzip >r', /it is an initrd; name it in a load line/],
    ['tar -c tree | gzip | head -c 60 >r', /cannot use .* as a root: gzip: .*unexpected end/],
    ['tar -C tree -c . | head -c 1200 >r', /the archive is cut short/],
    ['tar -C tree -c . | head -c 1024 | xz >r', /the archive is cut short/],
    ['head -c 300M /dev/zero | zstd >r', /it is no tar archive/],
    ['truncate -s 300M tree/usr/file; tar -C tree -c . | zstd >r', /holds over 256 MiB, the limit/],
    ['truncate -s 1T tree/usr/file; tar -SC tree -cf r .', /needs over 128 GiB, the limit/],
    ['qemu-img create -f qcow2 r 1P', /it is over 128 GiB, the limit/],
    [`${image}; qemu-img create -f qcow2 -b image -F raw r`, /it has a backing or data file/],
    ['qemu-img create -f qcow2 -o data_file=data r 1M', /it has a backing or data file/],
    [`${image}; head -c 1M image >r`, /r is cut short: it has 1 MiB of 2 MiB/],
    [
      'mkdir tree/bin; cp /bin/dash tree/bin; tar -C tree -cf r .',
      /for x86_64, and the kernel for arm/,
    ],
  ])('is refused after: %s', async (make, message) => {
    const build = rootProject(make);
    const { status, stderr } = await build.novaboot(['k', '--root=r', '--qemu=./q'], build.options);
    expect(stderr.replace(/.*making a disk image.*\n/, '')).toMatch(/^novaboot: .*\n$/);
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  });
});

test.each([
  [{ s: 'load k\nroot a\nroot b' }, ['s'], 's:3: s:2 has such a line already'],
  [{ s: 'load k\nflash a b-c' }, ['s'], "s:2: cannot flash to 'b-c'"],
  [{ s: 'load blob\nmodules m', blob: '\0' }, ['s'], 's:2: this needs a Linux kernel'],
  [{ r: '' }, ['k', '--root=r', '--tftp'], '--root: a root needs QEMU, or --ssh'],
  [{ 'm/file': '' }, ['k', '--modules=m'], 'holds no modules'],
  [{ 'm/1/modules.dep': '', 'm/2/modules.dep': '' }, ['k', '--modules=m'], 'several kernels'],
  [{ 'm/modules.dep': 'a:', 'm/a': readFileSync('/bin/dash') }, ['k', '--modules=m'], 'for x86_64'],
  [
    { 'm/modules.dep': 'a.ko.xz:', 'm/a.ko.xz': execFileSync('xz', ['-c0', '/bin/dash']) },
    ['k', '--modules=m'],
    'for x86_64',
  ],
  [
    {
      k: Buffer.concat([zImage(), Buffer.from('Linux version 6.1 (me) #1\n')]),
      'm/9.9/modules.dep': '',
    },
    ['k', '--modules=m'],
    'are for Linux 9.9, and the kernel is 6.1',
  ],
  [{ 'm/modules.dep': 'a.ko: ../k' }, ['k', '--modules=m'], 'lists ../k, which is not one of its'],
  [
    { 'm/include/config/kernel.release': '6.1', 'm/modules.order': '../k' },
    ['k', '--modules=m'],
    'lists ../k, which is not one of its',
  ],
  [{ 'arch/arm/boot/zImage': 'a secret' }, ['.'], 'arch/arm/boot/zImage is no Linux image'],
  [{}, ['.'], '. is a folder, and no build of Linux'],
  [{ '.config': 'CONFIG_ARM64=y\n' }, ['.'], 'cannot read arch/arm64/boot/Image'],
  [{}, ['--make-initrd=vax'], "no starter initrd for 'vax'; choose amd64, arm64, armel, armhf"],
  [{}, ['k', '--append-dtb', '-a', 'root=/dev/sda'], '--append-dtb needs a load line with a .dtb'],
])('refusal %#: $1', async (files, args, message) => {
  expect(await project({ k: zImage(), ...files }).refusal(args)).toContain(message);
});

describe('modules', () => {
  const module = (release: string) => `\0vermagic=${release} SMP\0`;
  const k = Buffer.concat([zImage(), Buffer.from('Linux version 6.1 (me) #1\n')]);
  const tree = { 't/lib/modules/6.1/modules.dep': 'a.ko:', 't/lib/modules/6.1/a.ko': 'content' };

  test.each(['tar -C t -cJf m lib', 'tar -C t -cf m .', 'tar -C t/lib/modules -czf m 6.1'])(
    'may be packed by: %s',
    async (make) => {
      const q =
        '#!/bin/sh\nfor word; do [ "$last" != -initrd ] || cp "$word" initrd; last=$word; done';
      const build = project({ k, q, ...tree });
      sh(build.folder, make);
      await build.output(['k', '--modules=m', '--qemu=./q'], debian.withCache());
      expect(build.read('initrd')).toMatch(/lib\/modules\/6\.1\/a\.ko\0+content/);
    },
  );

  test.each([
    ['echo text >m', 'it is no tar archive'],
    ['tar -C t -c . | head -c 1024 | xz >m', 'the archive is cut short'],
    ['mkdir a; ln -s "$PWD/t/lib" a; tar -C a -cf m lib', 'a link leads out of the archive'],
    ['mkdir m; touch m/Module.symvers', 'holds no modules; run make modules'],
    ['mkdir m; echo text >m/a.ko', 'a.ko is no module of Linux'],
    ['mkdir m; cp old.ko m', 'are for Linux 5.10.0-rc1+, and the kernel is 6.1'],
  ])('are refused after: %s', async (make, message) => {
    const build = project({ k, 'old.ko': module('5.10.0-rc1+'), ...tree });
    sh(build.folder, make);
    expect(await build.refusal(['k', '--modules=m'], debian.withCache())).toContain(message);
  });
});

test('root, modules and flash alone leave a script in the older syntax', async () => {
  const s = 'k\nroot a\nmodules b\nflash c\n';
  expect(await project({ s }).novaboot(['s', '--dump'])).toMatchObject({
    stdout: s,
    stderr: expect.stringContaining("s:2: taking 'root' for a file name"),
  });
});

test('an overlay that a root= would lose is refused, unless an initramfs can use it', async () => {
  const build = project({ s: 'load k root=/dev/sda\noverlay d', 'd/file': '' });
  const refused = await build.novaboot(['s', '--gen-only']);
  expect([refused.status, refused.stderr]).toEqual([2, expect.stringContaining('overlay is lost')]);
  writeFileSync(build.path('d/init'), '');
  await build.output(['s', '--gen-only']);
});

test.each([
  ['gzip', 'gzip', 0],
  ['zstd22', 'zstd', 0],
  ['zstd22', 'zstd', 4],
  ['xzkern', 'xz', 4],
])('a zboot image of %s is unpacked, but not for GRUB', async (name, tool, sizeBytes) => {
  const image = plainImage('ARM\x64');
  const payload = Buffer.concat([
    execFileSync(tool, { input: image }),
    Buffer.alloc(sizeBytes, 64),
  ]);
  const header = Buffer.alloc(128);
  header.write(`MZ\0\0zimg\x80\0\0\0${'\0'.repeat(12)}${name}`, 'latin1');
  header.writeUInt32LE(payload.length, 12);
  const build = project({ s: 'load z', q: KEEP, z: Buffer.concat([header, payload, header]) });
  await build.output(['s', '--qemu=./q']);
  expect(readFileSync(build.path('kernel'))).toEqual(image);
  await build.output(['s', '--grub2=menu', '--gen-only']);
  expect(build.read('menu')).toContain('linux z');
});

test('--append-dtb puts the tree behind a zImage, also inside a uImage', async () => {
  const tree = compileTree('/ { model = "old"; };');
  const build = project({ k: zImage(), 'a.dtb': tree, q: KEEP });
  mkimage(build.folder, '-T kernel -d k u');
  for (const [kernel, content] of [
    ['k', 'kernel'],
    ['u', 'inside'],
  ]) {
    writeFileSync(build.path('s'), `load ${kernel}\nload a.dtb`);
    expect(await build.output(['s', '--append-dtb', '--qemu=./q'])).not.toContain('-dtb');
    // dumpimage checks both of the header's sums.
    if (kernel === 'u') sh(build.folder, 'dumpimage -T kernel -o inside kernel');
    expect(readFileSync(build.path(content))).toEqual(Buffer.concat([zImage(), tree]));
  }
});
