# Adds modules and overlays to the root, and starts the system in it.
# shellcheck shell=dash disable=SC2034,SC2086,SC2154,SC2093

# Links in the root must lead to the root's own files, so busybox runs inside it.
in_root() { chroot $root $lent/busybox "$@"; }

# After a reboot, the files are there, and the system may have changed them.
add_overlays() {
  [ -e $own/overlay-0000 ] && [ ! -e $root/.novaboot-overlays ] || return 0
  for overlay in "$own"/overlay-*; do
    in_root cpio -idmu <"$overlay" >/dev/null 2>$own/errors ||
      fail "cannot add an overlay to the root: $(head -n 1 $own/errors)"
  done
  : >$root/.novaboot-overlays
}

# Usage: add_modules bind|mount|copy. A mount takes no room in the root.
add_modules() {
  [ -n "$modules_release" ] || return 0
  in_root mkdir -p "$modules" || fail 'cannot add the modules to the root'
  target=$root$(in_root realpath "$modules")
  if [ "$1" != copy ] && [ -n "$modules_disk" ]; then
    mount --move "$modules" "$target"
  elif [ "$1" = bind ]; then
    mount --bind "$modules" "$target"
  else
    { [ "$1" = copy ] || mount -t tmpfs -o mode=755 modules "$target"; } &&
      cp -a "$modules/." "$target"
  fi || fail 'cannot add the modules to the root'
}

# A root that is built for SSH keys or containers has no password that could be typed. The files are
# written in place, to keep their security labels.
unlock_root_account() {
  for file in $root/etc/passwd $root/etc/shadow; do
    grep -qs '^root:[!*]' $file || continue
    # A last change on day 0 would make login ask for a new password.
    accounts=$(sed '/^root:[!*]/ { s/:[^:]*/:/; s/^root::0:\([^:]*\(:[^:]*\)\{5\}\)$/root:::\1/; }' $file) &&
      printf '%s\n' "$accounts" >$file
  done
}

# Without udev, systemd waits for ever for the serial line to appear, and so starts no login on it.
add_console_login() {
  [ -e $root/lib/systemd/systemd ] && [ ! -L $root/lib/systemd/systemd-udevd ] &&
    [ ! -e $root/lib/systemd/systemd-udevd ] || return 0
  units=$root/etc/systemd/system
  mkdir -p $units/getty.target.wants
  ln -sf /lib/systemd/system/console-getty.service $units/getty.target.wants/
  ln -sf /dev/null $units/serial-getty@.service
}

# Only a throwaway copy is changed, and never a disk of the board's own.
allow_login() {
  [ -n "$is_throwaway" ] && [ -z "$is_this_machine" ] || return 0
  unlock_root_account
  add_console_login
}

# Usage: prepare_root bind|mount|copy. What is bound lasts only as long as the initramfs.
prepare_root() {
  if [ -n "$is_this_machine" ]; then
    mount_this_machine
  else
    mount_root
    [ "$1" = copy ] || make_writable
  fi
  mkdir -p $root/dev $root/proc $root/sys $lent 2>/dev/null
  mount --bind /dev $root/dev || fail 'the root has no /dev'
  if [ "$1" = bind ]; then
    mount --bind $own $root$lent
  else
    cp -a $own/busybox $own/init $own/skeleton $own/usual-mounts $own/guest.sh $lent 2>/dev/null
  fi
  add_modules "$1"
  add_overlays
}

prepare_root_for_initrd() {
  [ -e $own/overlay-0000 ] || [ -n "$modules_release" ] || return 0
  prepare_root copy
  allow_login
  umount $root/dev $root ${modules_disk:+"$modules"}
  rm -r $lent
}

start_own_initrd() {
  restore_modprobe
  $own/busybox umount -l /dev /sys /proc 2>/dev/null
  export PATH=/sbin:/usr/sbin:/bin:/usr/bin
  exec "$next" "$@"
}

# Sets $program to the root's own init, or to nothing if we are to be that.
find_init() {
  # shellcheck disable=SC2016
  program=$(in_root sh -c 'for one; do [ ! -x "$one" ] || { echo "$one"; break; }; done' sh \
    ${init:-/sbin/init /etc/init /bin/init /bin/sh})
  [ -n "$program" ] || fail "the root has no ${init:-/sbin/init}"
  [ -n "$init" ] || [ $program != /bin/sh ] || program=''
}

hand_over_kernel_files() {
  restore_modprobe
  mount --move /sys $root/sys
  # busybox finds its own commands through /proc, so ours stays.
  mount -t proc proc $root/proc
}

# switch_root would empty the initramfs, and an emulator translates a copy of busybox all over again.
start_this_machine() {
  prepare_root bind
  hand_over_kernel_files
  [ ! -e $own/overlay-0000 ] || rm "$own"/overlay-*
  cd $root && mount --move . / && exec chroot . $lent/busybox sh $lent/init
  fail "cannot enter this machine's files"
}

start_root() {
  [ -z "$is_this_machine" ] || [ -n "$init" ] || start_this_machine
  prepare_root mount
  find_init
  hand_over_kernel_files
  if [ -z "$program" ]; then
    set -- $lent/busybox sh $lent/init
  else
    set -- "$program" "$@"
    allow_login
    add_shares in_root sh -c ". $lent/guest.sh; add_lent_folders"
    rm -r $lent
  fi
  [ -n "$is_this_machine" ] || sync
  export PATH=/sbin:/usr/sbin:/bin:/usr/bin
  exec switch_root $root "$@"
}
