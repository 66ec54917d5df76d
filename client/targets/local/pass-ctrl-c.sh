#!/bin/sh
# Usage: pass-ctrl-c.sh COMMAND...
# Runs a console command on a terminal where Ctrl-C is only a byte. It first prints one dot, which
# tells the client that typing is safe.
stty -isig
printf .
exec "$@"
