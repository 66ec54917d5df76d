# Loads drivers, gets an address, and attaches the disks that novaboot lends.
# shellcheck shell=dash disable=SC2034,SC2086,SC2154,SC3038

# A driver may reveal more devices, so this goes on until no new one appears.
load_drivers() {
  [ -e "$modules/modules.dep" ] || return 0
  [ -e $own/tried ] || echo none >$own/tried
  while cat /sys/bus/*/devices/*/modalias 2>/dev/null | sort -u | grep -vxFf $own/tried >$own/new; do
    cat $own/new >>$own/tried
    tr '\n' '\0' <$own/new | xargs -0 modprobe -qab 2>/dev/null
  done
}

# Usage: await WHAT COMMAND...
await() {
  what=$1
  shift
  read -r started _ </proc/uptime
  until "$@"; do
    read -r now _ </proc/uptime
    [ $((${now%.*} - ${started%.*})) -lt $patience ] ||
      fail "$what did not appear within $patience s; build its driver in, or give --modules"
    sleep 0.2
    load_drivers
  done
}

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
      *) udhcpc -i "$card" -nq -t 3 -T 1 -s $own/init >/dev/null 2>&1 ;;
    esac
    has_address && return
  done
  return 1
}

find_virtio() {
  disk=$(grep -lsx "novaboot-$1" /sys/block/vd*/serial) || return
  disk=${disk%/*}
  disk=/dev/${disk##*/}
}

has_size() { [ "$(cat "/sys/block/$1/size")" != 0 ]; }

# Usage: attach root|modules virtio|nbd://HOST:PORT/NAME NBD-DEVICE. Sets $disk.
attach() {
  if [ "$2" = virtio ]; then
    await "the virtio disk with the $1" find_virtio "$1"
    return
  fi
  await 'a network with an address' get_address
  modprobe -q nbd 2>/dev/null
  [ -b "/dev/$3" ] || fail "the kernel has no NBD driver; set CONFIG_BLK_DEV_NBD, or give --modules"
  server=${2#nbd://}
  server=${server%%/*}
  # The name tells busybox what to be, and its @ tells systemd to spare it at shutdown.
  (exec -a @/nbd-client $own/busybox -b 512 -N "${2##*/}" \
    "${server%:*}" "${server##*:}" "/dev/$3") || fail "cannot reach the $1 at $server"
  await "the disk with the $1" has_size "$3"
  disk=/dev/$3
  # Linux reads the partition table when the disk is next opened.
  : <"$disk"
}
