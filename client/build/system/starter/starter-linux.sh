# Where no other init runs, we are the init of an ordinary small Linux.
# shellcheck shell=dash disable=SC2086,SC2154,SC3001

# Each mount that the kernel cannot do lacks its folder. With -i, no helper is then searched for.
# mount also looks for each source in the current folder, and a root may be slow to search.
mount_usual() {
  folders='/dev/pts /dev/shm /run'
  [ ! -e /proc/sys/fs/mqueue ] || folders="$folders /dev/mqueue"
  [ ! -e /sys/kernel/mm/hugepages ] || folders="$folders /dev/hugepages"
  mkdir -p $folders
  [ ! -e "$modules/kernel/fs/configfs" ] || modprobe -q configfs
  cd $own && mount -aiT $own/usual-mounts
  cd /
} 2>/dev/null

# Usage: furnish FILE... Copies these to /, and replaces nothing that is there.
furnish() {
  mount_usual
  umask 0
  # With -n, busybox would also skip each folder that is there.
  cp -RPi "$@" / </dev/null
  umask 022
  touch /tmp || mount -t tmpfs tmpfs /tmp
  read -r name </proc/sys/kernel/hostname
  case $name in '' | '(none)')
    read -r name </etc/hostname
    echo "$name" >/proc/sys/kernel/hostname
    ;;
  esac
  ifconfig lo up
} 2>/dev/null

# Waiting also reaps orphans. The signals are those of reboot, halt and poweroff.
keep_shell() {
  trap 'sync; reboot -f' TERM
  trap 'sync; poweroff -f' USR1 USR2
  export HOME=/root USER=root LOGNAME=root SHELL=/bin/sh
  export PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
  set -- /bin/sh -i
  [ -z "$shell_start" ] || set -- $own/busybox sh -c "$shell_start"
  while :; do
    # Only `wait` lets our traps run, but a background job would ignore SIGINT, as would all that it
    # starts. So the job only waits for the end of the shell.
    { read -r _ <&3 & wait $!; } 3< <(setsid cttyhack "$@" <>/dev/console >&0 2>&0; echo)
    sleep 1
  done
}

start_alone() {
  furnish $own/skeleton/* $own/alone/*
  $own/busybox --install -s
  add_shares add_lent_folders
  keep_shell
}

start_without_init() {
  # The user's machine has the rest, and each look at it is slow.
  if [ -n "$is_this_machine" ]; then set -- $own/skeleton/dev $own/skeleton/run; else set -- $own/skeleton/*; fi
  furnish "$@"
  [ -e /usr/bin/env ] || ln -s $own/busybox /usr/bin/env 2>/dev/null
  add_shares add_lent_folders
  keep_shell
}
