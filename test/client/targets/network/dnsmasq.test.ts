import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { addKernels, EARLY_CONSOLE, PC, writeFiles } from '../../../lab/pc.ts';
import { Sandbox } from '../../../lab/sandbox.ts';

const BUILD = '/home/alice/my build,1';
const alice = { user: 'alice', cwd: BUILD };
const DHCP = ['--dhcp-tftp', '--netif=lab'];
let box: Sandbox;

// The network namespace `board` hangs on the interface `lab`, and QEMU on `tap`.
beforeAll(async () => {
  box = await Sandbox.create();
  await box.sh(`
    useradd -m alice -p "$(perl -e 'print crypt "secret", "ab"')"; useradd -m bob -p '*'
    chmod 700 /home/alice
    echo 'alice ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/test
    ip netns add board
    ip link add lab type veth peer name eth0 netns board
    ip -n board link set eth0 up
    ip tuntap add tap mode tap`);
  const files = {
    s: 'load mb a=1\nload m\n',
    linux: `load bzImage ${EARLY_CONSOLE}\n`,
    m: 'module',
  };
  addKernels(writeFiles(box.path(BUILD), files));
  await box.sh('chown -Rh alice: /home/alice');
});
afterAll(() => box.destroy());

const leftovers = async () =>
  (await box.run(['sh', '-c', 'pgrep -l "dnsmasq|sudo"; ip -o -4 address show up scope global']))
    .stdout;
beforeEach(async () => {
  await expect.poll(leftovers).toBe('');
});

const onBoard = (script: string) => box.sh('ip netns exec board sh -ec "$1"', [script]);
const fetchLocally = (name: string) => box.sh('curl -sS "tftp://127.0.0.1/$1"', [name]);

async function serve(args: string[], options = alice) {
  return box.start(['novaboot', ...args], options).sees('Serving');
}

describe('--dhcp-tftp', () => {
  test('leases an address, names a boot file for BIOS and for UEFI, and serves it', async () => {
    const client = await serve(['s', '--grub2', ...DHCP]);
    await box.sh(`printf '#!/bin/sh\\n[ $1 != bound ] || echo $ip/$mask $siaddr $boot_file' >/tmp/lease
      chmod +x /tmp/lease`);
    const lease = (architecture: string) =>
      onBoard(`busybox udhcpc -fqn -t 30 -T 1 -i eth0 -s /tmp/lease -x 0x5d:${architecture}`);
    expect(await lease('0000')).toMatch(
      /^10.23.23.\d+\/24 10.23.23.1 boot\/grub\/i386-pc\/core.0\n/,
    );
    const [address, , file] = (await lease('0007')).trim().split(' ');
    expect(file).toBe('boot/grub/x86_64-efi/core.efi');
    await onBoard(`ip address add ${address} dev eth0`);
    expect(await onBoard(`curl -sS tftp://10.23.23.1/${file}`)).toMatch(/^MZ/);
    await client.sees(/sent .*core.efi to 10.23.23/);
    expect(await box.sh('ps -o user= -C dnsmasq')).toBe('alice\n');
    box.kill(client, 'SIGTERM');
    await client.exited;
    expect(await leftovers()).toBe('');
    expect(await box.sh('ip link show lab up')).toBe('');
  });

  test.each([
    ['alice', 'SIGKILL'],
    ['root', 'SIGKILL'],
    ['root', 'SIGHUP'],
  ] as const)('as %s, leaves nothing after %s', async (user, signal) => {
    const client = await serve(['s', '--uboot', ...DHCP, '--remote-cmd=sleep 999'], {
      ...alice,
      user,
    });
    expect(await leftovers()).toMatch(/dnsmasq.*10\.23\.23\.1\/24/s);
    expect(client.stderr.includes('sudo')).toBe(user !== 'root');
    box.kill(client, signal);
    await expect.poll(leftovers).toBe('');
  });

  test('keeps an address that was there before', async () => {
    await box.sh('ip address add 10.23.23.1/24 dev lab');
    const client = await box.run(['novaboot', 's', ...DHCP, '--remote-cmd=true'], alice);
    expect(client.status, client.stderr).toBe(0);
    expect(await box.sh('ip -o address show lab; ip address flush lab')).toContain('10.23.23.1/24');
  });

  test.each([
    ['PXELINUX, when no bootloader is named', ['s'], [], 'holds [module]'],
    [
      'GRUB 2 on UEFI',
      ['s', '--grub2', '--grub-preamble=echo "$grub_platform read this"'],
      ['-bios', '/usr/share/ovmf/OVMF.fd', '-global', 'virtio-net-pci.romfile='],
      'efi read this',
    ],
  ])('boots a PC by PXE through %s', async (_, args, firmware, text) => {
    const network = '-netdev tap,id=n,ifname=tap,script=no -device virtio-net,netdev=n,bootindex=0';
    const pc = ['qemu-system-x86_64', ...PC.slice(1), ...firmware, network].join(' ');
    const options = ['--dhcp-tftp', '--netif=tap', `--remote-cmd=${pc}`, `--exiton=${text}`];
    await box.sh('rm -rf "$1/boot"', [BUILD]);
    const client = await box.run(['novaboot', ...args, ...options, '--exiton-timeout=100'], {
      cwd: BUILD,
    });
    await box.sh('chown -Rh alice: /home/alice');
    expect(client.status, client.output).toBe(0);
  });

  test("refuses the default route's interface, unless --netif names it", async () => {
    await box.sh(
      'ip link add eth0 type veth peer name far; ip link set eth0 up; ip route add default dev eth0',
    );
    onTestFinished(async () => void (await box.sh('ip link del eth0')));
    const args = ['novaboot', 's', '--dhcp-tftp', '--remote-cmd=true'];
    const refused = await box.run(args, alice);
    expect([refused.status, refused.stderr]).toEqual([2, expect.stringContaining('default route')]);
    expect((await box.run([...args, '--netif=eth0'], alice)).status).toBe(0);
  });

  test('lists the interfaces when --netif names none of them', async () => {
    const client = await box.run(['novaboot', 's', '--dhcp-tftp'], alice);
    expect(client.stderr).toMatch(/no network interface eth0; give --netif one of: lo, .*lab/);
    expect(client.status).toBe(2);
  });
});

describe('--tftp', () => {
  test('serves a --copy folder, and refuses to be a second server', async () => {
    await serve(['s', '--tftp', '--grub', '--copy=/home/alice/$NAME']);
    expect(await fetchLocally('menu.lst')).toContain('title s');
    await expect(fetchLocally('linux')).rejects.toThrow('status 68');
    const second = await box.run(['novaboot', 's', '--tftp'], alice);
    expect(second.stderr).toContain('another TFTP server runs on port 69');
  });

  test.each(['alice', 'root'])('as %s, serves a private kernel and nothing else', async (user) => {
    await box.sh('echo load k >own; (umask 077; echo kernel >k); echo secret >key', [], {
      user: 'alice',
      cwd: '/home/alice',
    });
    await serve(['own', '--tftp'], { user, cwd: '/home/alice' });
    for (const name of ['k', '/home/alice/k']) expect(await fetchLocally(name)).toBe('kernel\n');
    for (const name of ['key', '/home/alice/key', 'own']) {
      await expect(fetchLocally(name)).rejects.toThrow('status 68');
    }
  });

  test('fails the run when dnsmasq dies', async () => {
    const client = await serve(['s', '--tftp']);
    await box.sh('kill $(ps -o pid= -C dnsmasq)');
    await client.sees('dnsmasq has stopped');
    expect((await client.exited).status).toBe(1);
  });

  test('needs no sudo where the port is open to all', async () => {
    const bob = { user: 'bob', cwd: '/home/bob' };
    await box.sh('echo load k >s; echo kernel >k', [], bob);
    const refused = await box.run(['novaboot', 's', '--tftp'], bob);
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/dnsmasq: sudo: /) });
    const setFirstOpenPort = (port: number) =>
      box.sh(`echo ${port} >/proc/sys/net/ipv4/ip_unprivileged_port_start`);
    await setFirstOpenPort(0);
    const client = await serve(['s', '--tftp'], bob);
    await setFirstOpenPort(1024);
    expect(await fetchLocally('k')).toBe('kernel\n');
    expect(client.stderr).not.toContain('sudo');
  });

  test('lets sudo ask for a password, and keeps the keyboard for the console', async () => {
    await box.sh("echo 'alice ALL=(ALL) ALL' >/etc/sudoers.d/test");
    const command = ['novaboot', 's', '--tftp', '--remote-cmd=sed -u s/^/got:/'];
    const terminal = await box.startOnTerminal(command, alice);
    await terminal.sees('password for alice');
    terminal.type('secret\n');
    await terminal.sees('Serving');
    for (const word of ['one', 'two', 'three']) {
      terminal.type(`${word}\n`);
      await terminal.sees(`got:${word}`);
    }
    terminal.type('\x03');
    await terminal.exited;
    expect(await leftovers()).toBe('');
  });
});
