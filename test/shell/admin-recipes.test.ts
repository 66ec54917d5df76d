// The recipes of docs/admin.md, with real udev rules, dnsmasq and U-Boot.
import { expect, onTestFinished, test } from 'vitest';
import { BOARD_CONFIG, qemuCommand } from '../../demo/board.ts';
import { useLab } from '../lab/lab.ts';
import { recipe } from '../lab/recipes.ts';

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

// A tap and a veth stand in for the two VLANs, which not every kernel has.
test('dnsmasq gives each board an address and its own root, whatever it asks for', async () => {
  const board = await lab.addBoard(`${BOARD_CONFIG}target_config= uploads=private\n`, {
    name: 'rpi',
  });
  await lab.write('/run/boards.conf', recipe('enable-tftp', '', 'admin.md'), 'root');
  await lab.box.sh(`
    install -d -o rpi /srv/tftp/rpi; ln -s /srv/tftp/rpi /home/rpi/tftproot
    mkdir /srv/tftp/none /srv/tftp/beagle
    for name in rpi beagle; do echo "kernel of $name" >/srv/tftp/$name/zImage; done
    ip tuntap add vlan11 mode tap user rpi
    ip netns add beagle; ip link add vlan12 type veth peer name eth0 netns beagle
    ip -n beagle link set eth0 up
    for n in 11 12; do ip link set vlan$n up; ip address add 10.23.$n.1/24 dev vlan$n; done
    mknod -m 666 /run/tun c 10 200; mount --bind /run/tun /dev/net/tun`);
  const dnsmasq = 'dnsmasq -k -C /run/boards.conf -l /run/leases --log-facility=-';
  await lab.box.start(dnsmasq.split(' ')).sees('TFTP root');
  const onTap = qemuCommand('armhf').map((word) =>
    word.startsWith('user,') ? 'tap,id=n,ifname=vlan11,script=no,downscript=no' : word,
  );
  const qemu = lab.start(onTap, { user: 'rpi' });
  onTestFinished(() => qemu.kill());
  expect(await board.run('admin', 'check --live')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/setenv autoload no; dhcp\n--prefix=\/'\n$/),
  });

  const onBeagle = `
    printf '#!/bin/sh\\n[ $1 != bound ] || ip address add $ip/$mask dev eth0' >/tmp/lease
    chmod +x /tmp/lease; busybox udhcpc -fqn -t 30 -T 1 -i eth0 -s /tmp/lease >&2
    ip route add default via 10.23.12.1
    for file in 12.1/zImage 11.1/zImage 12.1/../rpi/zImage 12.1//srv/tftp/rpi/zImage; do
      curl -s --max-time 10 --path-as-is tftp://10.23.$file || echo refused
    done`;
  expect(await lab.box.sh('ip netns exec beagle sh -ec "$1"', [onBeagle])).toBe(
    'kernel of beagle\nkernel of beagle\nrefused\nrefused\n',
  );
}, 240_000);
