# The main part of the starter's /init, which follows the functions of the other starter-*.sh.
# docs/systems.md lists the kernel arguments that it reads.
# shellcheck shell=dash disable=SC2034,SC2154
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
start_alone
