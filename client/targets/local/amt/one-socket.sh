#!/bin/sh
# Usage: one-socket.sh COMMAND...
# Makes descriptor 3 both stdin and stdout: some versions of amtterm print to their stdin.
exec "$@" <&3 >&3
