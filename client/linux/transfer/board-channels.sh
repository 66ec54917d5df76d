# The board's end of a channel, for fast-way.ts.
# shellcheck disable=SC2015,SC2016,SC2034,SC2154,SC3013

# Sets $port to the device of the virtio port with the name $1.
find_port() {
  for f in /sys/class/virtio-ports/*; do
    read -r l <"$f"/name && [ "$l" = "$1" ] || continue
    port=/dev/${f##*/}
    [ -c "$port" ] || { IFS=: read -r l f <"$f"/dev && t mknod "$port" c "$l" "$f"; }
    return
  done 2>&-
  false
}

# A port learns its name a moment after its driver has found it.
await_port() {
  find_port "$1" && return
  for l in virtio_pci virtio_mmio virtio_console; do
    t modprobe $l
  done
  for _ in 1 2 3 4 5 6 7 8 9; do
    find_port "$1" && return
    set -- "$1" /sys/bus/virtio/drivers/virtio_console/virtio*
    [ -e "$2" ] || break
    t sleep .3 || t sleep 1
  done
  echo 'the system shows no virtio port; that needs /sys, CONFIG_VIRTIO_CONSOLE and the driver of its bus' >&2
  false
}

# For a sh that has the connection as its stdin and stdout, and ours as 3, 4 and 5. It fails only
# if it cannot write to 4. The client notices by itself when the connection breaks.
relay='exec 2>&5; cat <&3 & cat >&4 || ! (echo) 2>&- || exit 9'

# busybox's nc copies a kB at a time, at a third of cat's speed. Without -e, its status is 1.
dial_nc() {
  l=$(command -v nc 2>&-)
  if [ "$l" = nc ] || [ "$l" -ef /bin/busybox ]; then
    nc "$@" -e sh -c "$relay" 3<&0 4>&1 5>&2 2>&-
    l=$?
    [ $l = 1 ] || return $l
  fi
  nc "$@"
}

# Connects stdin and stdout to the port $2 of the host $1.
dial() {
  if has nc; then
    dial_nc "$@"
  elif has socat; then
    socat -t 999999 - "TCP:$1:$2"
  elif has ncat; then
    ncat "$@"
  elif has bash; then
    bash -c 'exec <>"/dev/tcp/$0/$1" >&0 || exit;'"$relay" "$@" 3<&0 4>&1 5>&2
  elif busybox nc 2>&1 | t grep -q Usage; then
    busybox nc "$@"
  else
    echo 'the board has no nc, socat or bash' >&2
    false
  fi
}

# Raises this subshell's priority, if it may. Then a program that writes a pipe in small pieces fills
# it, and is not put aside for the reader after each piece.
hurry() {
  read -r l _ </proc/self/stat
  t renice -n -20 -p "$l" >&-
}

# Passes its input on, and prints the checksum of that on descriptor 5.
summing() {
  { { hurry; tee /proc/self/fd/3; } | $sum >&5; } 3>&1
}
