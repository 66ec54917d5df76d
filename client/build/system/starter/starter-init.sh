# The starter initrd's /init, run by busybox. docs/systems.md lists the kernel arguments it reads.
# shellcheck shell=dash disable=SC2016,SC2093,SC3038
own=/novaboot
root=$own/root
modprobe_setting=/proc/sys/kernel/modprobe
patience=60

say() { echo "novaboot: $*"; }

# A shell in the wrong system would pass tests, so the kernel is left to panic.
fail() {
  say "$*"
  exit 1
}

# udhcpc calls this file with the lease in its environment.
if [ $$ != 1 ]; then
  # shellcheck disable=SC2154
  [ "$1" = bound ] && ifconfig "$interface" "$ip" ${subnet:+netmask "$subnet"} &&
    [ -n "$router" ] && route add default gw "${router%% *}" "$interface"
  exit 0
fi

read_arguments() {
  init='' next=/init
  set -f
  # shellcheck disable=SC2013
  for word in $(cat /proc/cmdline); do
    case $word in
      --) break ;;
      root=*) root_device=${word#*=} ;;
      rootflags=*) root_flags=${word#*=} ;;
      nfsroot=*) nfs_root=${word#*=} ;;
      ip=*) network=${word#*=} ;;
      init=*) init=${word#*=} ;;
      rdinit="$own"/init) ;;
      rdinit=*) next=${word#*=} ;;
      novaboot.root=*) root_disk=${word#*=} ;;
      novaboot.modules=*) modules_disk=${word#*=} ;;
      novaboot.release=*) modules_release=${word#*=} ;;
    esac
  done
  set +f
}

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

mount_system() {
  for type in ext4 ext2 squashfs erofs btrfs xfs f2fs; do
    mount -t $type ${root_flags:+-o "$root_flags"} "$1" $root 2>/dev/null || continue
    for sign in sbin bin usr ${init:+"$init"}; do [ ! -e "$root/$sign" ] || return 0; done
    umount $root
    break
  done
  return 1
}

# Usage: read_disk DEVICE OFFSET LENGTH OD-TYPE
read_disk() { dd if="$1" bs=1 skip="$2" count="$3" 2>/dev/null | od -An -v -t "$4"; }

# Usage: partition_uuid DISK NUMBER. busybox's findfs does not know these.
# shellcheck disable=SC2046
partition_uuid() {
  sector=$(cat "/sys/block/${1##*/}/queue/logical_block_size")
  if [ "$(read_disk "$1" "$sector" 8 c | tr -d ' ')" = EFIPART ]; then
    entries=$(read_disk "$1" $((sector + 72)) 4 u4)
    entry_size=$(read_disk "$1" $((sector + 84)) 4 u4)
    set -- $(read_disk "$1" $((entries * sector + ($2 - 1) * entry_size + 16)) 16 x1)
    echo "$4$3$2$1-$6$5-$8$7-$9${10}-${11}${12}${13}${14}${15}${16}"
  else
    printf '%s-%02x\n' $(read_disk "$1" 440 4 x4) "$2"
  fi
}

# Whether root= names this device by a label or a UUID.
is_named() {
  facts=/sys/class/block/${1##*/}
  name=$(echo "${root_device#*=}" | tr -d '"')
  case $root_device in
    UUID=* | LABEL=*)
      # findfs tells only of its first match, which may be a copy on the board's own disk.
      rm -rf $own/alone
      mkdir -p $own/alone/dev && cp -a "$1" $own/alone/dev && ln $own/busybox $own/alone &&
        chroot $own/alone /busybox findfs "${root_device%%=*}=$name" >/dev/null 2>&1
      ;;
    PARTLABEL=*) grep -qsxF "PARTNAME=$name" "$facts/uevent" ;;
    PARTUUID=*)
      number=$(cat "$facts/partition" 2>/dev/null) || return
      whole=$(realpath "$facts/..")
      case $name in */PARTNROFF=*) number=$((number - ${name##*=})) ;; esac
      [ "$number" -gt 0 ] && partition_uuid "/dev/${whole##*/}" "$number" | grep -qixF "${name%%/*}"
      ;;
    *) return 1 ;;
  esac
}

# Usage: find_among DEVICE... Sets $disk to the one that root= names.
find_among() {
  for disk; do
    disk=/dev/${disk##*/}
    if [ -b "$disk" ] && { [ "$disk" = "$root_device" ] || is_named "$disk"; }; then return; fi
  done
  return 1
}

find_device() { find_among /sys/class/block/*; }

# With a disk of ours, root= chooses among its partitions. The disk stands in for any other device.
mount_root() {
  if [ -n "$root_disk" ]; then
    disk=$root_disk
    set -- "$disk" "$disk"[0-9p]*
    case $root_device in
      "$root_disk"* | /dev/*/* | [!/]*)
        find_among "$@" || fail "the root has nothing that root=$root_device names"
        set -- "$disk"
        ;;
      /dev/*)
        number=${root_device##*[!0-9]}
        set -- "$root_disk$number" "${root_disk}p$number" "$@"
        ;;
    esac
  elif [ "$root_device" = /dev/nfs ]; then
    await 'a network with an address' get_address
    options=${nfs_root#"${nfs_root%%,*}"}
    mount -t nfs -o "nolock,addr=${nfs_root%%:*}$options" "${nfs_root%%,*}" $root ||
      fail "cannot mount ${nfs_root%%,*}; does the kernel have NFS?"
    return
  else
    await "$root_device" find_device
    set -- "$disk"
  fi
  for volume; do [ -b "$volume" ] && mount_system "$volume" && return; done
  fail "found no system on $disk; does the kernel have its file system?"
}

# SquashFS and EROFS get a layer in memory.
make_writable() {
  grep -q " $root [a-z0-9]* ro[, ]" /proc/mounts || return 0
  mkdir $own/lower $own/layer
  mount --move $root $own/lower
  mount -t tmpfs layer $own/layer && mkdir $own/layer/upper $own/layer/work &&
    mount -t overlay -o "lowerdir=$own/lower,upperdir=$own/layer/upper,workdir=$own/layer/work" \
      overlay $root && return
  say 'the root stays read-only, since the kernel has no overlayfs'
  mount --move $own/lower $root
}

# Links in the root must lead to the root's own files, so busybox runs inside it.
in_root() { chroot $root /dev/.novaboot/busybox "$@"; }

# After a reboot, the files are there, and the system may have changed them.
add_overlays() {
  [ -e $own/overlay-0000 ] && [ ! -e $root/.novaboot-overlays ] || return 0
  for overlay in "$own"/overlay-*; do
    in_root cpio -idmu <"$overlay" >/dev/null 2>$own/errors ||
      fail "cannot add an overlay to the root: $(head -n 1 $own/errors)"
  done
  : >$root/.novaboot-overlays
}

# Usage: add_modules mount|copy. A mount takes no room in the root.
add_modules() {
  [ -n "$modules_release" ] || return 0
  in_root mkdir -p "$modules" || fail 'cannot add the modules to the root'
  target=$root$(in_root realpath "$modules")
  if [ "$1" = mount ] && [ -n "$modules_disk" ]; then
    mount --move "$modules" "$target"
  else
    { [ "$1" = copy ] || mount -t tmpfs -o mode=755 modules "$target"; } &&
      cp -a "$modules/." "$target"
  fi || fail 'cannot add the modules to the root'
}

prepare_root() {
  mount_root
  [ "$1" = copy ] || make_writable
  for folder in dev proc sys; do mkdir -p "$root/$folder" 2>/dev/null; done
  mkdir /dev/.novaboot
  cp $own/busybox /dev/.novaboot/
  mount --bind /dev $root/dev || fail 'the root has no /dev'
  add_modules "$1"
  add_overlays
  sync
}

restore_modprobe() { [ -z "$kernels_modprobe" ] || echo "$kernels_modprobe" >$modprobe_setting; }

# As an init of its own, this restarts the shell, and obeys reboot and poweroff.
keep_shell='
  trap "sync; reboot -f" TERM
  trap "sync; poweroff -f" USR1 USR2
  export HOME=/root PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
  while :; do setsid cttyhack /bin/sh -i </dev/console & wait $!; sleep 1; done'

start_own_initrd() {
  if [ -e $own/overlay-0000 ] || [ -n "$modules_release" ]; then
    prepare_root copy
    umount $root/dev $root ${modules_disk:+"$modules"}
    rm -r /dev/.novaboot
  fi
  restore_modprobe
  umount -l /dev /sys /proc
  PATH=/sbin:/usr/sbin:/bin:/usr/bin
  exec "$next" "$@"
}

start_root() {
  prepare_root mount
  restore_modprobe
  for folder in proc sys; do mount --move "/$folder" "$root/$folder"; done
  # busybox finds its own commands through /proc.
  mount -t proc proc /proc
  PATH=/sbin:/usr/sbin:/bin:/usr/bin
  for program in ${init:-/sbin/init /etc/init /bin/init}; do
    in_root test -x "$program" || continue
    rm -r /dev/.novaboot
    exec switch_root $root "$program" "$@"
  done
  if [ -n "$init" ] || ! in_root test -x /bin/sh; then fail "the root has no ${init:-/sbin/init}"; fi
  exec switch_root $root /dev/.novaboot/busybox sh -c "$keep_shell"
}

$own/busybox mkdir -p /proc /sys /dev $root $own/bin
$own/busybox mount -t proc proc /proc
$own/busybox --install -s $own/bin
export PATH=$own/bin
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev || fail 'the kernel needs CONFIG_DEVTMPFS'
root_disk='' root_device='' root_flags='' nfs_root='' network='' modules_disk='' modules_release=''
read_arguments
modules=/lib/modules/$(uname -r)
[ "${modules_release:-${modules##*/}}" = "${modules##*/}" ] ||
  fail "the modules are for Linux $modules_release, and this is $(uname -r)"
if [ "$(realpath "$next")" = $own/init ]; then
  next=''
  mkdir -p /sbin /usr/bin /usr/sbin /etc /root /run /tmp
  chmod 1777 /tmp
  $own/busybox --install -s
fi

# The kernel asks for file systems and checksums by itself, and another initrd may have no modprobe.
kernels_modprobe=$(cat $modprobe_setting 2>/dev/null) && echo $own/bin/modprobe >$modprobe_setting
load_drivers
if [ -n "$root_disk" ]; then
  attach root "$root_disk" nbd0
  root_disk=$disk
fi
if [ -n "$modules_disk" ]; then
  attach modules "$modules_disk" nbd1
  mount -t ext4 "$disk" "$modules" || fail 'cannot mount the modules; the kernel needs CONFIG_EXT4_FS'
  rm -f $own/tried
  [ -n "$next" ] || load_drivers
fi

[ -z "$next" ] || start_own_initrd "$@"
[ -z "$root_disk$root_device" ] || start_root "$@"
mkdir -p /dev/pts
mount -t devpts pts /dev/pts 2>/dev/null
ifconfig lo up 2>/dev/null
exec /bin/sh -c "$keep_shell"
