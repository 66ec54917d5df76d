# The main part of the starter's /init, which follows the functions of the other starter-*.sh.
# docs/systems.md lists the kernel arguments that it reads. Under emulation each program that it
# starts takes 10 ms or more, so the usual path starts few. busybox's sh needs no PATH for its own.
# shellcheck shell=dash disable=SC2034,SC2086,SC2154
own=/novaboot
root=$own/root
# Where a root sees our files.
lent=/dev/.novaboot

warn() { echo "novaboot: warning: $*"; }

# A shell in the wrong system would pass tests, so the kernel is left to panic. The client takes
# this line for the cause, and stty waits until it has gone out.
fail() {
  echo "novaboot: the starter stopped: $*"
  $own/busybox stty onlcr 2>/dev/null
  exit 1
}

read_arguments() {
  init='' next=/init root_disk='' root_device='' root_flags='' nfs_root='' network=''
  modules_disk='' modules_release='' is_throwaway='' words=''
  is_this_machine='' has_lent_folders='' shell_start=''
  { read -r words </proc/cmdline && read -r _ _ release _ </proc/version; } 2>/dev/null
  modules=/lib/modules/$release
  set -f
  for word in $words; do
    case $word in
      --) break ;;
      root=*) root_device=${word#*=} ;;
      rootflags=*) root_flags=${word#*=} ;;
      nfsroot=*) nfs_root=${word#*=} ;;
      ip=*) network=${word#*=} ;;
      init=*) init=${word#*=} ;;
      rdinit="$own"/init) ;;
      rdinit=*) next=${word#*=} ;;
      novaboot.root=*) root_disk=${word#*=} is_throwaway=1 ;;
      novaboot.throwaway) is_throwaway=1 ;;
      novaboot.modules=*) modules_disk=${word#*=} ;;
      novaboot.release=*) modules_release=${word#*=} ;;
    esac
  done
  set +f
  # What QEMU lends of the user's machine. The file only sets variables and defines functions.
  [ ! -e $own/guest.sh ] || . $own/guest.sh
  [ -z "$is_this_machine" ] || is_throwaway=1
}

# Usage: add_shares COMMAND... They come last, so that none of our mounts hides one.
add_shares() { [ -z "$has_lent_folders" ] || cause=$("$@") || fail "$cause"; }

# Usage: put_back NAME PATH. Our archive has set aside what the initramfs had in its places.
put_back() {
  if [ -e $own/kept/$1 ] || [ -L $own/kept/$1 ]; then $own/busybox mv -f $own/kept/$1 $2; fi
}

boot() {
  $own/busybox mount -aT $own/first-mounts 2>/dev/null
  read_arguments
  put_back sh /bin/sh
  # A kernel's own /init may know nothing of a root that the user has named.
  [ -n "$is_throwaway" ] || put_back init /init
  [ ! "$next" -ef $own/init ] || next=''
  if [ -n "$next" ] && [ -z "$is_throwaway$modules_disk$has_lent_folders" ]; then start_own_initrd "$@"; fi

  [ -e /proc/self ] || fail 'the kernel needs CONFIG_PROC_FS'
  [ -e /sys/class ] || fail 'the kernel needs CONFIG_SYSFS'
  [ -c /dev/zero ] || fail 'the kernel needs CONFIG_DEVTMPFS'
  [ "${modules_release:-$release}" = "$release" ] ||
    fail "the modules are for Linux $modules_release, and this is $release"
  lend_modprobe
  load_drivers
  attach_disks

  if [ -n "$next" ]; then
    [ -z "$is_throwaway" ] || prepare_root_for_initrd
    add_shares add_lent_folders
    start_own_initrd "$@"
  fi
  [ -z "$root_disk$root_device$is_this_machine" ] || start_root "$@"
  restore_modprobe
  start_alone
}

case $0 in
  */novaboot-network)
    read_arguments
    bring_network_up
    ;;
  "$lent"/init)
    own=$lent
    read_arguments
    start_without_init
    ;;
  *) boot "$@" ;;
esac
