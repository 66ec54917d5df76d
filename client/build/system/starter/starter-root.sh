# Adds modules and overlays to the root, and starts the system in it.
# shellcheck shell=dash disable=SC2034,SC2086,SC2154,SC2093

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
