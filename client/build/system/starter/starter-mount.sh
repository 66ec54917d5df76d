# Finds the root file system, and mounts it at $root.
# shellcheck shell=dash disable=SC2034,SC2086,SC2154

holds_system() {
  for sign in sbin bin usr ${init:+"$init"}; do [ ! -e "$1/$sign" ] || return 0; done
  return 1
}

# Distributions keep the system in a subvolume, which their bootloader names in rootflags=.
enter_subvolume() {
  for subvolume in $root/root $root/@ $root/@rootfs "$root"/*; do
    holds_system "$subvolume" || continue
    mkdir -p $own/subvolume
    mount --bind "$subvolume" $own/subvolume && umount $root && mount --move $own/subvolume $root
    return
  done
  return 1
}

mount_system() {
  for type in ext4 ext2 squashfs erofs btrfs xfs f2fs; do
    mount -t $type ${root_flags:+-o "$root_flags"} "$1" $root 2>/dev/null || continue
    holds_system $root && return
    [ $type = btrfs ] && enter_subvolume && return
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
      rm -rf $own/lone
      mkdir -p $own/lone/dev && cp -a "$1" $own/lone/dev && ln $own/busybox $own/lone &&
        chroot $own/lone /busybox findfs "${root_device%%=*}=$name" >/dev/null 2>&1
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
    need_network
    options=${nfs_root#"${nfs_root%%,*}"}
    mount -t nfs -o "nolock,addr=${nfs_root%%:*}$options" "${nfs_root%%,*}" $root ||
      fail "cannot mount ${nfs_root%%,*}; does the kernel have NFS?"
    return
  else
    await 30 find_device ||
      fail "$root_device did not appear within 30 s; build its driver in, or give --modules"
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
  warn 'the root stays read-only, since the kernel has no overlayfs'
  mount --move $own/lower $root
}
