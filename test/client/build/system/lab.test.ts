// Whole systems on a lab's board: Debian's kernel behind real U-Boot, and nbdkit on the server.
import { describe, expect, test } from 'vitest';
import { BOARD_CONFIG, qemuCommand } from '../../../../demo/board.ts';
import { useDebianSystem } from '../../../lab/debian-system.ts';
import { zImage } from '../../../lab/kernels.ts';
import { LabAccount } from '../../../lab/lab-account.ts';
import { type Board, useLab } from '../../../lab/lab.ts';
import { recipe } from '../../../lab/recipes.ts';
import { startQemu } from '../../../lab/uboot-board.ts';

const lab = useLab();
const debian = useDebianSystem();
/** To QEMU's guest, the machine that QEMU runs on has this address. */
const SERVER = 'root_server=10.0.2.2\n';
/** A board without a machine: it fetches the files, and its console shows GRUB's menu. */
const MENU_ONLY = `
  console_cmd='touch shown; tail -n 0 -f shown'
  reset_cmd='cat tftproot/* >/dev/null 2>&1; cat tftproot/menu.lst >>shown'
  target_config=--grub
`;

async function inFolder(setUp = '') {
  const cwd = (await lab.box.sh('mktemp -d /home/student/XXXXXX', [], { user: 'student' })).trim();
  await lab.write(`${cwd}/k`, zImage());
  const env = { XDG_CACHE_HOME: `${cwd}/cache` };
  const sh = (script: string) =>
    lab.box.sh(`cd "$1"; PATH=$PATH:/usr/sbin; ${script}`, [cwd, debian.folder], {
      user: 'student',
    });
  await sh(`cp -r "$2/cache" .; mkdir -p tree/usr; mke2fs -qt ext4 -d tree image 8M; ${setUp}`);
  const start = (...args: string[]) => lab.start(['novaboot', ...args], { cwd, env, input: '' });
  return { sh, start, run: (...args: string[]) => start(...args).exited };
}

function switchOn(board: Board) {
  // The sandbox has no network but its own loopback.
  const command = qemuCommand('armhf').map((word) => word.replace(',restrict=on', ''));
  return startQemu(board, command);
}

const servers = async ({ name }: Board) =>
  (await lab.processesOf(name)).filter((line) => line.includes('nbdkit --'));

test('through a lab and in a hold, Debian boots over NBD with its modules, outlasts a STOP, and reboots', async () => {
  const account = await LabAccount.create(lab);
  await account.addBoard('console_cmd=cat');
  const board = await account.addBoard(BOARD_CONFIG + SERVER);
  await switchOn(board);
  // With random addresses, QEMU translates each program anew, and crawls through that after a reset.
  const user = await inFolder(`
    cp "$2/vmlinuz" .; mkdir more; echo overlay >more/greeting
    printf '%s\n' 'load vmlinuz quiet norandmaps' "root $2/root.tar" "modules $2/kernel" 'overlay more' >s`);
  const boots = `novaboot s --run='modprobe dummy; cat /greeting /proc/modules /proc/mounts' \\
    --run='kill -STOP -1; kill -CONT -1; echo changed >/greeting' --reboot --run='cat /greeting'`;
  const held = await user.run(
    `--ssh=${account.as('alice')}`,
    '--tag=serves-root',
    `--hold=${boots}`,
  );
  expect(held.status, held.output).toBe(0);
  expect(held.stdout).toMatch(/^overlay\ndummy .*^\/dev\/nbd0 \/ ext4 rw.*^changed$/ms);
  await expect.poll(() => servers(board)).toEqual([]);
}, 600_000);

test("a bare kernel boots the admin's base, by the manual's recipe for NFS", async () => {
  const fromManual = (words: string) => recipe(words, '', 'serving-roots.md');
  const script = fromManual('ganesha.nfsd').replace('192.0.2.10', '127.0.0.1');
  await lab.write('/usr/local/sbin/nfs-root', script.replace('192.0.2.1', '10.0.2.2'), 'root');
  await lab.write('/etc/sudoers.d/nfs-root', fromManual('NOPASSWD'), 'root');
  await lab.box.sh('chmod 755 /usr/local/sbin/nfs-root');
  const config = `${BOARD_CONFIG}${fromManual('root_cmd=')}
    base_args='quiet from=admin' base_initrd=starter.gz base_dtb=virt.dtb base_root=root
    target_config="$target_config\n--uboot-addr=fdt=0x43000000"`;
  const board = await lab.addBoard(config, { name: 'rpi' });
  await switchOn(board);
  await board.sh(
    `cp -r "$1/cache" .cache; novaboot --make-initrd=armhf >tftproot/starter.gz
    mkdir tree; tar -xf "$1/root.tar" -C tree --exclude="./dev/*"
    /usr/sbin/mke2fs -qt ext4 -d tree root 100M
    qemu-system-arm -M virt,dumpdtb=dump -m 512 -nic none -display none -bios /dev/null
    dtc -q -O dtb -o tftproot/virt.dtb dump`,
    [debian.folder],
  );
  const check = (await board.run('admin', 'check')).stdout;
  expect(check.match(/^ok +base_\w+/gm)).toHaveLength(4);
  expect((await board.run('alice', 'get-config')).stdout).not.toMatch(/from=admin|starter/);

  const nfs =
    '(virtio_(mmio|net)|.*failover|nfs|nfsv4|lockd|grace|sunrpc|fscache|netfs|dns_resolver)';
  const user = await inFolder(`
    rm -r cache; mkdir few
    (cd "$2/kernel"; find . -name modules.order -o -regextype egrep -regex '.*/${nfs}.ko' |
      cpio --quiet -pd "$1/few")`);
  const client = await user.run(
    ...[debian.path('vmlinuz'), '--modules=few', '-a', 'from=user', `--ssh=${board.as('alice')}`],
    '--run=cat /proc/cmdline /proc/mounts; touch /new && stat -c %u:%a /new',
  );
  expect(client.status, client.output).toBe(0);
  expect(client.stdout).toMatch(
    /quiet from=admin from=user root=\/dev\/nfs .* \/ nfs4 rw.*^0:644$/ms,
  );
  await expect
    .poll(() => lab.processesOf('root'))
    .not.toContainEqual(expect.stringContaining('ganesha'));
  expect(client.stderr).toMatch(/tftpboot \S+ \/virt.dtb/);
  expect((await board.run('alice', 'list-files')).stdout).not.toMatch(/starter|root\.img/);
}, 600_000);

describe('a root', () => {
  const boot = (board: Board) => ['k', '--root=image', '--no-strict', `--ssh=${board.as('alice')}`];

  test('is served under a secret name until the turn ends, even by a kill', async () => {
    const board = await lab.addBoard(`${MENU_ONLY}root_server=127.0.0.1:20809`);
    const user = await inFolder();
    const client = await user.start(...boot(board), '--exiton=never').sees(/novaboot.root=\S+\s/);
    const [, url] = /novaboot.root=(nbd:\/\/127.0.0.1:20809\/\w{32})/.exec(client.stdout);
    const read = async (from: string, command = 'read -P 0 1M 1k') =>
      (await lab.run(['qemu-io', '-f', 'raw', '-c', command, from])).status;
    expect(await read(url.slice(0, -1))).toBe(1);
    expect([await read(url, 'write -P 7 1M 1k'), await read(url, 'read -P 7 1M 1k')]).toEqual([
      0, 0,
    ]);
    expect(board.uploaded('alice', 'novaboot-root.img', 'latin1')[1 << 20]).toBe('\0');
    expect(board.has('tftproot/novaboot-root.img')).toBe(false);
    expect(await lab.box.sh('ps -eww -o args')).not.toContain(url.slice(-32));
    await board.sh(`kill -KILL $(pgrep -u "$USER" -f 'novaboot-shel[l] -c user alice' | head -1)`);
    client.kill();
    await board.hold('bob');
    expect(await servers(board)).toEqual([]);
  });

  test("of the admin's is served anew for each boot of --repeat", async () => {
    const board = await lab.addBoard(`${MENU_ONLY}${SERVER}base_root=base`);
    await board.sh('truncate -s 1M base');
    // The user cannot write to the kernel's folder.
    const args = [
      debian.path('vmlinuz'),
      `--ssh=${board.as('alice')}`,
      '--repeat=2',
      '--no-strict',
      '--exiton-re=nbd://\\S+\\s',
    ];
    const client = await (await inFolder()).run(...args);
    expect(client.status, client.output).toBe(0);
    expect(new Set(client.output.match(/nbd:\/\/10\S+/g)).size).toBe(2);
  });

  test.each(['uploads=shared', 'uploads=private', 'in a lab'])(
    'that has not changed is not sent or copied again: %s',
    async (setting) => {
      const config = `${MENU_ONLY}${SERVER}${setting.includes('=') ? setting : 'uploads=private'}`;
      const account = setting === 'in a lab' && (await LabAccount.create(lab));
      const board = await (account ? account.addBoard(config) : lab.addBoard(config));
      const user = await inFolder();
      const upload = async () => {
        const client = await user.run(...boot(account || board), '--exiton=nbd://');
        expect(client.status, client.output).toBe(0);
        return board.sh(
          'cd .local/*/*/uploads/users/alice/files; stat -c "%i %w" *root.img; tail -c 3 *root.img',
        );
      };
      const first = await upload();
      expect(await upload()).toBe(first);
      await user.sh(
        'cp -p image old; printf new | dd of=image bs=1 seek=8388605 2>&1; touch -r old image',
      );
      expect(await upload()).toMatch(/new$/);
    },
  );

  test('is refused at once where nothing serves it, or where it is too large', async () => {
    const account = await LabAccount.create(lab);
    const plain = await account.addBoard(MENU_ONLY);
    const small = await lab.addBoard(`${MENU_ONLY}${SERVER}upload_limit=4M`);
    await Promise.all([plain.hold('bob'), small.hold('bob')]);
    const user = await inFolder();
    for (const [where, message] of [
      [plain, /lacks the tag serves-root.*root_server or root_cmd/],
      [account, /no board has the tag serves-root.*root_server or root_cmd/],
      [small, /over its limit of 4 MiB \(upload_limit\): it takes 8 MiB/],
    ] as const) {
      expect(await user.run(...boot(where))).toMatchObject({
        status: 2,
        stderr: expect.stringMatching(message),
      });
    }
  });

  test.each([
    ['echo "root=$(stat -c %s "$NB_FILE")"; read _; touch tidied', 0, 'root=8388608'],
    ['echo no NFS today >&2; exit 3', 4, 'root_cmd exited with status 3: no NFS today'],
    ['true', 4, 'root_cmd printed no kernel arguments'],
    ['sleep 99', 4, 'root_cmd was not ready after 5 s (cmd_timeout)'],
  ])('is served by root_cmd=%j', async (command, status, text) => {
    const board = await lab.addBoard(`${MENU_ONLY}cmd_timeout=5\nroot_cmd='${command}'`);
    const client = await (await inFolder()).run(...boot(board), '--exiton-re=root=\\d+\\s');
    expect([client.status, client.output]).toEqual([status, expect.stringContaining(text)]);
    await board.expectNoProcessLeft();
    expect(board.has('tidied')).toBe(status === 0);
  });
});

test.each([
  [
    'base_initrd=gone base_root=.',
    /FAIL +base_initrd .*has no gone.*FAIL +base_root +nothing serves/s,
  ],
  [
    'base_root=. root_server=127.0.0.1',
    /FAIL +base_root .*no raw image.*FAIL +root_server .*itself/s,
  ],
  ['root_server=my.server', /root_server=my.server is not understood/],
  ['base_dtb=../board.dtb', /base_dtb=..\/board.dtb is not understood/],
])('check finds the fault in %s', async (config, finding) => {
  const board = await lab.addBoard(MENU_ONLY + config);
  expect((await board.run('admin', 'check')).stdout).toMatch(finding);
});
