# Where no other init runs, we are the init of a small Linux.
# shellcheck shell=dash disable=SC2034,SC2154,SC2016

# As an init of its own, this restarts the shell, and obeys reboot and poweroff.
keep_shell='
  trap "sync; reboot -f" TERM
  trap "sync; poweroff -f" USR1 USR2
  export HOME=/root PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
  while :; do setsid cttyhack /bin/sh -i </dev/console & wait $!; sleep 1; done'

start_alone() {
  mkdir -p /dev/pts
  mount -t devpts pts /dev/pts 2>/dev/null
  ifconfig lo up 2>/dev/null
  exec /bin/sh -c "$keep_shell"
}
