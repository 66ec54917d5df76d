// From the start to a command's result, with the real kernel build under emulation.
import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { test } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import { useKernelBuild } from '../lab/kernel-build.ts';
import { built, start } from '../lab/program.ts';
import { project } from '../lab/project.ts';
import { withPcStarter } from '../lab/starter-cache.ts';
import { compare, figure, mapValues, milliseconds, report, succeeds } from './measure.ts';

/** The `vng` of a checkout of virtme-ng. */
const VNG = process.env.NOVABOOT_VNG;
const COMMAND = 'echo result-$((6*7))-$(uname -r)';
const ROUNDS = 5;
/** vng opens its streams again by name, which fails for the sockets that Node gives a child. */
const ON_PIPES = 'set -o pipefail; "$@" </dev/null 2>&1 | cat';
const LEND = 'local,path=/,mount_tag=root,readonly=on,multidevs=remap,security_model=none';
const ENTER = `mount -t 9p -o trans=virtio,msize=512000,cache=loose,ro root /mnt; chroot /mnt /bin/sh`;

const kernel = useKernelBuild();

test.each([
  ['bare', ''],
  ['with --root=/', '/'],
])(
  "to a command's result, %s",
  async (row, root) => {
    const { env: cache, busybox } = withPcStarter();
    const init = `#!/busybox sh\n/busybox mkdir /proc /mnt; /busybox mount -t proc proc /proc
    ${root ? ENTER : 'sh'} -c '${COMMAND}'; poweroff -f`;
    const { folder, path } = project({ 'tree/init': init });
    cpSync(busybox, path('tree/busybox'));
    const pack = 'find . | ./busybox cpio -o -H newc | gzip >../initrd';
    execFileSync('sh', ['-c', pack], { cwd: path('tree'), stdio: 'ignore' });
    cpSync(`${import.meta.dirname}/guest/test_result.py`, path('test_result.py'));
    const image = `${kernel.build}/arch/x86/boot/bzImage`;
    const options = [kernel.build, '--append=quiet', `--root=${root}`];
    const PATH = `${folder}:/usr/sbin:/usr/bin:/sbin:/bin`;
    execFileSync('ln', ['-s', built('novaboot'), path('novaboot')]);
    // pytest would also load labgrid, which is here for another benchmark.
    const python = { PYTHONPATH: `${packageRoot}/python`, PYTEST_DISABLE_PLUGIN_AUTOLOAD: '1' };
    const env = { ...cache, ...python, PATH, COMMAND, HOME: folder };
    const plain = [
      ...'qemu-system-x86_64 -cpu max -m 1G -display none -serial stdio -initrd initrd'.split(' '),
      ...['-kernel', image, '-append', 'console=ttyS0 quiet no_timer_check'],
      ...(root ? ['-virtfs', LEND] : []),
    ];
    const vngFlags = '--disable-kvm --force-9p --no-virtme-ng-init --cpus 1 --memory 1G'.split(' ');
    const pytest = '/usr/bin/python3 -B -m pytest -qs -p pytest_novaboot'.split(' ');
    const timed = (command: string[]) => async () => {
      const program = start(command, { cwd: folder, env, input: '' });
      const taken = await milliseconds(() => program.sees(/result-42-\d/));
      await succeeds(program.exited);
      return taken;
    };
    const ways = {
      'command line': [built('novaboot'), ...options, `--run=${COMMAND}`],
      library: [
        process.execPath,
        `${import.meta.dirname}/guest/library.js`,
        kernel.build,
        root,
        COMMAND,
      ],
      pytest: [...pytest, `--novaboot=${options.join(' ')}`],
    };
    for (const [way, novaboot] of Object.entries(ways)) {
      const commands = { novaboot, 'plain QEMU': plain };
      await compare(
        `To a command's result, ${row}, ${way}`,
        'ms',
        ROUNDS,
        mapValues(commands, timed),
      );
    }
    if (!root || !VNG) return;
    const vng = [
      ...['bash', '-c', ON_PIPES, 'bash', '/usr/bin/python3', VNG, '--run', image, ...vngFlags],
      ...['--busybox', busybox, '--exec', COMMAND],
    ];
    // It takes so long that one run must do. The rows above have warmed the caches.
    const ours = await timed(ways['command line'])();
    const theirs = await timed(vng)();
    const cell = `virtme-ng ${figure(theirs)} ms (ratio ${(ours / theirs).toFixed(2)})`;
    report(`To a command's result, ${row}`, `\n  novaboot ${figure(ours)} ms\n  ${cell}`);
  },
  900_000,
);
