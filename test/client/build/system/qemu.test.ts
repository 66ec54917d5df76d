// Whole systems in QEMU, with Debian's own kernel.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { makeInitrdCommand } from '../../../../demo/board.ts';
import { useDebianSystem } from '../../../lab/debian-system.ts';
import { project } from '../../../lab/project.ts';

const debian = useDebianSystem();
const sh = (cwd: string, script: string, ...args: string[]) =>
  execFileSync('sh', ['-ec', script, 'sh', ...args], { cwd, stdio: 'pipe' });

test("a kernel's build folder boots to a shell in which modprobe works", async () => {
  const build = project({
    '.config': 'CONFIG_ARM=y\n',
    'arch/x86/boot/bzImage': 'left from another build',
    'arch/arm/boot/zImage': readFileSync(debian.path('vmlinuz')),
    'include/config/kernel.release': `${debian.release}\n`,
    'modules.order': 'drivers/net/dummy.o\n',
    'drivers/net/dummy.ko': readFileSync(
      debian.path(`kernel/lib/modules/${debian.release}/kernel/drivers/net/dummy.ko`),
    ),
  });
  const before = readdirSync(build.folder);
  const args = ['.', '-a', 'quiet', '--run=uname -r; modprobe dummy; ls /sys/class/net /dev/null'];
  const output = await build.output(args, debian.withCache());
  expect(output).toMatch(new RegExp(`^${debian.release}\n/dev/null\n.*dummy0`, 's'));
  expect(readdirSync(build.folder)).toEqual(before);
});

test('a tar archive is a root with modules and an overlay, and outlasts a reboot', async () => {
  const s = [
    // With random addresses, QEMU translates each program anew, and crawls through that after a reset.
    `load ${debian.path('vmlinuz')} quiet norandmaps root=/dev/mmcblk0p2`,
    `root ${debian.path('root.tar')}`,
    `modules ${debian.path('kernel')}`,
    'overlay more /etc',
  ];
  const build = project({ s: s.join('\n'), 'more/greeting': 'from the overlay\n' });
  const steps = [
    '--run=modprobe dummy; cat /etc/greeting /proc/modules; stat -c %u:%a /bin/mount',
    ...['--run=echo changed >/etc/greeting', '--reboot', '--run=cat /etc/greeting'],
  ];
  expect(await build.output(['s', ...steps], debian.withCache())).toMatch(
    /^from the overlay\ndummy .*^0:4755\nchanged\n$/ms,
  );
}, 300_000);

test("a partitioned image gets its overlay and compressed modules before the user's own initrd mounts it", async () => {
  const init = `#!/bin/sh
    mount -t proc proc /proc; mount -t devtmpfs dev /dev; mkdir /mnt
    mount -t ext4 "$(sed 's/.*root=\\(\\/dev[^ ]*\\).*/\\1/' /proc/cmdline)" /mnt
    touch /mnt/new; echo "own init sees" $(cat /mnt/added; ls /mnt/lib/modules/*/modules.dep) .; read _`;
  const s =
    'load vmlinuz quiet root=/dev/sda1\nload initrd.gz\nload own.cpio\nroot disk\nmodules few\noverlay more';
  const build = project({ s, 'own/init': init, 'more/added': 'added\n' });
  const [program, ...args] = makeInitrdCommand('armhf', build.path('initrd.gz'));
  execFileSync(program, args);
  const makeFiles = `
    ln -s "$1/vmlinuz" .; mkdir root few; tar -xf "$1/root.tar" -C root
    (cd own; echo init | cpio --quiet -o -H newc) >own.cpio
    (cd "$1/kernel"; find lib/modules -name modules.order -o -name 'virtio_[pb]*' -o -name 'crc*' \\
      -o -name ext4.ko -o -name jbd2.ko -o -name mbcache.ko | cpio --quiet -pd "$OLDPWD/few")
    find few -name ext4.ko -exec zstd -q --rm {} + -o -name jbd2.ko -exec gzip {} + \\
      -o -name mbcache.ko -exec xz -C crc32 {} +
    truncate -s 100M disk; printf ',1M,c\\n,\\n' | sfdisk -q disk
    mke2fs -qF -t ext4 -E offset=$((2 << 20)) -d root disk 98M`;
  sh(build.folder, `PATH=$PATH:/usr/sbin; ${makeFiles}`, debian.folder);
  const { mtimeMs } = statSync(build.path('disk'));
  const watch = ['--exiton-re=own init sees .* \\.', '--failon=panic'];
  const output = await build.output(['s', ...watch], debian.withCache());
  expect(output).toContain(`own init sees added /mnt/lib/modules/${debian.release}/modules.dep .`);
  expect(statSync(build.path('disk')).mtimeMs).toBe(mtimeMs);
});

test('root= chooses among the systems of an A/B image, and one that names none fails', async () => {
  const build = project();
  const makeFiles = `
    ln -s "$1/vmlinuz" .; mkdir -p root/bin few
    cp "$1"/cache/novaboot/busybox-*/content root/bin/busybox; ln -s busybox root/bin/sh
    (cd "$1/kernel"; find lib/modules -name modules.order -o -name 'virtio_[pb]*' -o -name 'crc*' \\
      -o -name ext4.ko -o -name jbd2.ko -o -name mbcache.ko | cpio --quiet -pd "$OLDPWD/few")
    truncate -s 20M mbr gpt
    printf 'label-id: 0x0badcafe\\nsize=8M\\nsize=8M\\n' | sfdisk -q mbr
    printf 'label: gpt\\nsize=8M\\nsize=8M,uuid=%s\\n' $2 | sfdisk -q gpt
    for slot in 1 9; do
      printf '#!/bin/sh\\necho "system at %s MB"; read _' $slot >root/bin/init; chmod +x root/bin/init
      for disk in mbr gpt; do mke2fs -qFt ext4 -L at$slot -E offset=$((slot << 20)) -d root $disk 8M; done
    done`;
  const uuid = '01234567-89AB-CDEF-0246-8ACE13579BDF';
  sh(build.folder, `PATH=$PATH:/usr/sbin; ${makeFiles}`, debian.folder, uuid);
  const options = debian.withCache();
  const boot = (disk: string, root: string) =>
    build.novaboot(
      [
        'vmlinuz',
        `--root=${disk}`,
        '--modules=few',
        `-a=quiet root=${root}`,
        '--exiton= MB',
        '--failon=panic',
      ],
      options,
    );
  expect((await boot('mbr', 'PARTUUID=0badcafe-02')).stdout).toContain('system at 9 MB');
  expect((await boot('gpt', `PARTUUID=${uuid}`)).stdout).toContain('system at 9 MB');
  expect((await boot('gpt', 'LABEL=at9')).stdout).toContain('system at 9 MB');
  expect(await boot('mbr', 'PARTUUID=0badcafe-03')).toMatchObject({
    status: 5,
    stdout: expect.stringContaining('the root has nothing that root=PARTUUID=0badcafe-03 names'),
  });
}, 300_000);

test('a system below the top of a Btrfs disk boots, and a missing driver is the last line', async () => {
  const build = project({ 'top/root/bin/init': '#!/bin/sh\necho system in a subvolume; read _' });
  const makeFiles = `
    ln -s "$1/vmlinuz" .; mkdir top/home
    cp "$1"/cache/novaboot/busybox-*/content top/root/bin/busybox; ln -s busybox top/root/bin/sh
    truncate -s 128M disk; mkfs.btrfs -q -r top disk`;
  sh(build.folder, `PATH=$PATH:/usr/sbin; ${makeFiles}`, debian.folder);
  const options = debian.withCache();
  const args = ['vmlinuz', '--root=disk', '-a=quiet', '--exiton=in a subvolume'];
  await build.output([...args, `--modules=${debian.path('kernel')}`], options);
  expect(await build.novaboot(args, options)).toMatchObject({
    status: 5,
    stderr: expect.stringMatching(
      /the starter stopped: .*set CONFIG_VIRTIO_PCI, or give --modules\n$/,
    ),
  });
}, 300_000);

test("the guest reaches this machine's services only with --network", async () => {
  const server = createServer((socket) => socket.end('a private service\n'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const build = project();
  const makeFiles = `
    ln -s "$1/vmlinuz" .; mkdir few; cd "$1/kernel"
    find lib/modules -name modules.order -o -name 'virtio_[pn]*' -o -name '*failover.ko' |
      cpio --quiet -pd "$OLDPWD/few"`;
  sh(build.folder, makeFiles, debian.folder);
  const call = `ifconfig eth0 10.0.2.15 && echo up; timeout 20 nc 10.0.2.2 ${server.address().port}; :`;
  const args = ['vmlinuz', '--modules=few', '-a=quiet', `--run=${call}`];
  expect(await build.output([...args, '--network'], debian.withCache())).toBe(
    'up\na private service\n',
  );
  expect(await build.output(args, debian.withCache())).toMatch(/^up\n(?!.*private)/s);
});
