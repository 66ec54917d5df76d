# The starter's /usr/bin/timeout, with the options and exit statuses of coreutils'. Test runners
# rely on those.
# shellcheck shell=dash disable=SC3045

refuse() {
  echo 'usage: timeout [--foreground] [--preserve-status] [-s SIGNAL] [-k TIME] TIME COMMAND...' >&2
  exit 125
}

# Sets $seconds, which is empty for no limit.
read_time() {
  case ${1%[smhd]} in '' | . | *[!0-9.]* | *.*.*) refuse ;; esac
  case $1 in
    *m) seconds=$(awk "BEGIN { print ${1%m} * 60 }") ;;
    *h) seconds=$(awk "BEGIN { print ${1%h} * 3600 }") ;;
    *d) seconds=$(awk "BEGIN { print ${1%d} * 86400 }") ;;
    *) seconds=0${1%s} ;;
  esac
  case $seconds in *[1-9]*) ;; *) seconds='' ;; esac
}

# On a slow machine, the command may not have its own group yet.
send() { kill -s "$1" "$group$pid" || kill -s "$1" "$pid"; }

signal=TERM grace=0 group=- keeps_status=''
while :; do
  case $1 in
    -f | --foreground) group='' ;;
    -p | --preserve-status) keeps_status=1 ;;
    -v | --verbose) ;;
    -s | --signal) signal=$2 && shift ;;
    -k | --kill-after) grace=$2 && shift ;;
    --signal=*) signal=${1#*=} ;;
    --kill-after=*) grace=${1#*=} ;;
    -s*) signal=${1#-s} ;;
    -k*) grace=${1#-k} ;;
    --) shift && break ;;
    -*) refuse ;;
    *) break ;;
  esac
  shift || refuse
done
[ $# -ge 2 ] || refuse
read_time "$grace"
grace=$seconds
read_time "$1"
shift

# The command tells its process ID and then its status through a pipe, whose reader keeps the time.
# As a background job, it would ignore SIGINT.
exec 8>&1 9>&2
{
  (
    read -r pid _ </proc/self/stat
    echo "$pid"
    exec ${group:+setsid} "$@" >&8 2>&9 8>&- 9>&-
  )
  echo $?
} 2>/dev/null | {
  read -r pid
  read -r ${seconds:+-t "$seconds"} status && exit "$status"
  send "$signal"
  send CONT
  read -r ${grace:+-t "$grace"} status || { send KILL; exit 137; }
  [ -n "$keeps_status" ] || [ "$status" = 137 ] || status=124
  exit "$status"
} 2>/dev/null
