// The recipes of docs/admin.md, with real udev rules.
import { expect, test } from 'vitest';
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
