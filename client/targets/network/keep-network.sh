#!/bin/sh
# Usage: keep-network.sh IP INTERFACE ADDRESS RAISE SERVER...
# Sets up the interface, runs the server, and undoes both when stdin ends. The client cannot signal
# what sudo starts, and after SIGKILL it can do nothing at all; but it alone holds that pipe.
ip=$1 interface=$2 address=$3 raise=$4
shift 4
trap '' HUP INT QUIT PIPE
trap 'kill "$server"' TERM
[ -z "$address" ] || "$ip" address add "$address" dev "$interface" || exit
[ -z "$raise" ] || "$ip" link set dev "$interface" up
exec 3<&0
"$@" </dev/null & server=$!
{ read -r _ <&3; kill "$server"; } >/dev/null 2>&1 &
# A trapped signal ends the first wait early.
wait "$server" || wait "$server"
kill $! 2>/dev/null
[ -z "$address" ] || "$ip" address del "$address" dev "$interface"
[ -z "$raise" ] || "$ip" link set dev "$interface" down
