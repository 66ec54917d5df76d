# Mounts what QEMU lends its guest. lend.ts adds the values, and the starter calls these functions.
# shellcheck shell=dash disable=SC2015,SC2154
over_9p=trans=virtio,version=9p2000.L,msize=512000

mount_this_machine() {
  mkdir "$own/machine" "$own/layer"
  mount -t 9p -o "$over_9p,ro,cache=loose" novaboot-root "$own/machine" ||
    fail "cannot mount this machine's files; the kernel needs CONFIG_9P_FS and CONFIG_NET_9P_VIRTIO"
  mount -t tmpfs layer "$own/layer" && mkdir "$own/layer/upper" "$own/layer/work" &&
    mount -t overlay overlay "$root" \
      -o "lowerdir=$own/machine,upperdir=$own/layer/upper,workdir=$own/layer/work" ||
    fail "cannot put a layer over this machine's files; the kernel needs CONFIG_OVERLAY_FS and CONFIG_TMPFS"
}

is_mounted() { grep -q "^[^ ]* $1 " /proc/mounts; }

# A root's init mounts these folders over what we have put there, unless they are mounted already.
make_mount_point() {
  case $1 in
    /tmp/*) is_mounted /tmp || { mkdir -p /tmp && mount --bind /tmp /tmp; } ;;
    /run/*) is_mounted /run || { mkdir -p /run && mount -t tmpfs -o mode=755 tmpfs /run; } ;;
    /dev/shm/*) is_mounted /dev/shm || { mkdir -p /dev/shm && mount -t tmpfs tmpfs /dev/shm; } ;;
  esac
  mkdir -p "$1"
}

# Shows a folder of this machine that the guest's own /run or /dev hides.
uncover() {
  # A plain bind leaves out what is mounted below.
  beneath=/dev/.novaboot/beneath
  { [ -d $beneath ] || { mkdir $beneath && mount --bind / $beneath; }; } &&
    make_mount_point "$1" && mount --bind "$beneath$1" "$1" && return
  echo "cannot show this machine's $1"
  return 1
}

# Usage: share TAG DESTINATION. Only mapped files are cached, so each side sees the other's changes.
share() {
  # A root may have no modprobe for the kernel to call.
  grep -qw 9p /proc/filesystems || modprobe -qa 9pnet_virtio 9p
  make_mount_point "$2" || { echo "cannot make the folder $2 for --share" && return 1; }
  mount -t 9p -o "$over_9p,cache=mmap" "$1" "$2" && return
  echo "cannot mount the share at $2; the kernel needs CONFIG_9P_FS and CONFIG_NET_9P_VIRTIO"
  return 1
}
