// The recipes of docs/admin.md, with real udev rules, dnsmasq and U-Boot.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BOARD_CONFIG, qemuCommand } from '../../demo/board.ts';
import { packageRoot } from '../../process/installation.ts';
import { useLab } from '../lab/lab.ts';
import { recipe } from '../lab/recipes.ts';
import { startQemu } from '../lab/uboot-board.ts';

const lab = useLab();

// A virtual console stands in for the USB adapter, in a /dev of the test's own.
test("the udev rule gives a port its name and its board's group, and no other port", async () => {
  const script = `
    groupadd --system rpi-devices
    for folder in /dev /etc/udev/rules.d /usr/lib/udev/rules.d; do mount -t tmpfs tmpfs $folder; done
    mknod -m 600 /dev/tty1 c 4 1; mknod -m 600 /dev/tty2 c 4 2; mknod /dev/null c 1 3
    cd /etc/udev/rules.d
    cat >99-rpi.rules
    for n in 1 2; do
      echo "KERNEL==\\"tty$n\\", ENV{ID_PATH}=\\"pci-0000:00:14.0-usb-0:$n:1.0\\"" >>60-usb.rules
      udevadm test /sys/class/tty/tty$n >&2
    done
    readlink /dev/tty-rpi; stat -c '%G %a' /dev/tty1 /dev/tty2`;
  const input = recipe('SYMLINK+=', '', 'admin.md');
  expect(await lab.box.sh('unshare -m sh -ec "$1"', [script], { input })).toBe(
    'tty2\nroot 600\nrpi-devices 660\n',
  );
});

// A tap stands in for the board's port. test/packaging/first-board.test.ts has the unit around it.
test("U-Boot gets an address and its files on a board's own network", async () => {
  const board = await lab.addBoard(`${BOARD_CONFIG}target_config=\n`, { name: 'rpi' });
  await lab.write(
    '/run/network',
    readFileSync(join(packageRoot, 'units/board-network.sh')),
    'root',
  );
  await lab.box.sh(`ip tuntap add eth1 mode tap user rpi
    mknod -m 666 /run/tun c 10 200; mount --bind /run/tun /dev/net/tun`);
  const start = `NETIF=eth1 NETWORK=10.23.1 TFTP_ROOT=${board.home}/tftproot sh /run/network start rpi`;
  await lab.box.sh('mkdir /srv/tftp; in.tftpd -4 -l -P /run/tftpd.pid -s /srv/tftp');
  await expect
    .poll(() => lab.box.sh('ss -Huln; cat /run/tftpd.pid || true'))
    .toMatch(/:69 [^]*\n\d+/);
  await expect(lab.box.sh(start)).rejects.toThrow('in use');
  await lab.box.sh('kill $(cat /run/tftpd.pid)');
  await expect.poll(() => lab.box.sh('ss -Huln')).toBe('');
  await lab.box.sh(start);

  const onTap = qemuCommand('armhf').map((word) =>
    word.startsWith('user,') ? 'tap,id=n,ifname=eth1,script=no,downscript=no' : word,
  );
  await startQemu(board, onTap);
  expect(await board.run('admin', 'check --live')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/setenv autoload no; dhcp\n--prefix=\/'\n$/),
  });
}, 240_000);
