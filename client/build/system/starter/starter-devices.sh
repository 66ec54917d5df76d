# Loads drivers, gets an address, and attaches the disks that novaboot lends.
# shellcheck shell=dash disable=SC2034,SC2086,SC2154,SC3038
modprobe_setting=/proc/sys/kernel/modprobe
kernels_modprobe=''
tried=none
newline='
'

# The kernel asks for file systems and checksums by itself, and there is no /sbin/modprobe yet.
lend_modprobe() {
  [ -e $modprobe_setting ] || return 0
  read -r kernels_modprobe <$modprobe_setting
  echo $own/modprobe >$modprobe_setting
}

restore_modprobe() { [ -z "$kernels_modprobe" ] || echo "$kernels_modprobe" >$modprobe_setting; }

# The list's first line is a comment.
has_aliases() { { read -r _ && read -r _; } 2>/dev/null <"$modules/modules.alias"; }

# A driver may reveal more devices, so this goes on until no new module is loaded.
load_drivers() {
  has_aliases || return 0
  newest='' before=none
  while read -r newest _ 2>/dev/null </proc/modules; [ "$newest" != "$before" ]; do
    before=$newest
    new=$(grep -hsvxF "$tried" /sys/bus/*/devices/*/modalias)
    [ -n "$new" ] || return 0
    tried=$tried$newline$new
    (IFS=$newline && set -f && exec modprobe -qab $new 2>/dev/null)
  done
}

# Usage: await SECONDS COMMAND...
await() {
  read -r now _ </proc/uptime
  deadline=$((${now%.*} + $1))
  shift
  until "$@"; do
    read -r now _ </proc/uptime
    [ ${now%.*} -lt $deadline ] || return 1
    sleep 0.2
    load_drivers
  done
}

has_card() { set -- /sys/class/net/*/device && [ -e "$1" ]; }

has_address() { ip -4 addr show scope global | grep -q inet; }

# ip= is the kernel's own CLIENT:SERVER:GATEWAY:NETMASK:HOST:DEVICE. Without an address, DHCP.
get_address() {
  has_address && return
  IFS=: read -r address _ gateway netmask _ wanted _ <<END
$network
END
  for card in /sys/class/net/*/device; do
    card=${card%/*}
    card=${card##*/}
    if [ "${wanted:-$card}" != "$card" ] || ! ifconfig "$card" up 2>/dev/null; then continue; fi
    case $address in
      [0-9]*)
        ifconfig "$card" "$address" ${netmask:+netmask "$netmask"}
        [ -z "$gateway" ] || route add default gw "$gateway"
        ;;
      *) udhcpc -i "$card" -nq -t 3 -T 1 -s $own/dhcp >/dev/null 2>&1 ;;
    esac
    has_address && return
  done
  return 1
}

no_card='found no network card; build its driver in, or give --modules'
no_address='the network gave no address; the board needs DHCP and CONFIG_PACKET, or ip='

# A card on USB appears late, and a switch may take half a minute to open its port.
need_network() {
  await 20 has_card || fail "$no_card"
  await 60 get_address || fail "$no_address"
}

# For the client, which has the console to fall back on, and so waits less.
bring_network_up() {
  has_card || { echo "$no_card" >&2 && exit 1; }
  await 8 get_address || { echo "$no_address" >&2 && exit 1; }
}

find_virtio() {
  for disk in /sys/block/vd*; do
    serial=''
    read -r serial 2>/dev/null <"$disk/serial"
    disk=/dev/${disk##*/}
    [ "$serial" != "novaboot-$1" ] || return 0
  done
  return 1
}

# Usage: need_driver FOLDER-IN-SYS MODULE OPTION
need_driver() {
  [ -e "$1" ] || modprobe -q $2 2>/dev/null
  [ -e "$1" ] || fail "the kernel has no $2 driver; set CONFIG_$3, or give --modules"
}

attach_virtio() {
  need_driver /sys/bus/pci/drivers/virtio-pci virtio_pci VIRTIO_PCI
  need_driver /sys/bus/virtio/drivers/virtio_blk virtio_blk VIRTIO_BLK
  await 10 find_virtio "$1" ||
    fail "the virtio disk with the $1 did not appear; does the kernel drive the machine's PCI?"
}

has_size() { read -r size <"/sys/block/$1/size" && [ "$size" != 0 ]; }

# Usage: connect_nbd -N NAME HOST PORT DEVICE
# Debian's client hands the connection to the kernel by netlink, and leaves. busybox's serves a Linux
# before 4.12. That one must stay, and any signal ends the disk; its @ tells systemd not to kill it.
connect_nbd() {
  $own/nbd/loader --library-path $own/nbd $own/nbd/nbd-client -b 512 "$@" >/dev/null 2>&1 ||
    (exec -a @/nbd-client $own/busybox -b 512 "$@")
}

attach_nbd() {
  need_driver "/dev/$3" nbd BLK_DEV_NBD
  need_network
  server=${2#nbd://}
  server=${server%%/*}
  connect_nbd -N "${2##*/}" "${server%:*}" "${server##*:}" "/dev/$3" ||
    fail "cannot reach the $1 at $server"
  await 10 has_size "$3" || fail "$server did not serve the $1"
  disk=/dev/$3
  # Linux reads the partition table when the disk is next opened.
  : <"$disk"
}

# Usage: attach root|modules virtio|nbd://HOST:PORT/NAME NBD-DEVICE. Sets $disk.
attach() { if [ "$2" = virtio ]; then attach_virtio "$1"; else attach_nbd "$@"; fi; }

attach_disks() {
  if [ -n "$root_disk" ]; then
    attach root "$root_disk" nbd0
    root_disk=$disk
  fi
  [ -n "$modules_disk" ] || return 0
  attach modules "$modules_disk" nbd1
  mount -t ext4 "$disk" "$modules" || fail 'cannot mount the modules; the kernel needs CONFIG_EXT4_FS'
  tried=none
  [ -n "$next" ] || load_drivers
}
