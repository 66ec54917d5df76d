# Serves the client's requests, in a subshell of the board's own shell. It is typed, so every byte
# counts, and so does every program that it starts: each takes an emulated board 40 ms.
# $id is the session's token.
# Requests are comments, which do no harm should they reach a prompt instead.
#   #+CODE           a piece of sh code
#   #=SERIAL LENGTH  run that code, if it is the next request and has lost no byte
#   #?ID             repeat the last answer, then say ?ID
#   an empty line    stop what is running, and leave
# shellcheck disable=SC2154

# An initrd often links only a few of busybox's tools.
t() {
  stty "$@" || busybox stty "$@"
}

# With -opost, programs end their lines in LF while the kernel goes on ending its own in CR LF.
modes() {
  t -echo -opost -isig icanon
}

# Replies come twice, since other output may tear one. console/replies.ts reads them.
say() {
  for _ in 1 2; do
    echo "<$id:$*>"
  done
}

answer() {
  last="$n $*"
  say "$last"
}

# Kills the descendants of $1. Ctrl-C cannot: a console is often nobody's controlling terminal.
stop() {
  for f in /proc/[0-9]*/stat; do
    read -r l <"$f"
    set -- "$1" "${l%% *}"
    case ${l##*) } in
      ?" $1 "*) [ "$2" = "$me" ] || { kill -STOP "$2"; stop "$2"; kill -9 "$2"; } ;;
    esac
  done
}

watch() {
  while read -r l && [ "$l" ]; do
    say busy
  done
  read -r me _ </proc/self/stat
  kill "$pid" && stop "$pid"
}

# Runs $1, then $2. The command stays in the foreground, since background jobs ignore SIGINT.
run() {
  watch <&3 &
  say "$n" begin
  : | $detach sh -c "$1" 2>&1 3<&-
  set -- $? "$2"
  kill -9 $!
  wait $!
  $2
  answer exit "$1" "$1"
} 2>&-

trap : TERM
modes
say ready $?
export TERM=dumb PAGER=cat LS_COLORS=none
n=0 code='' last='' undo='' detach=''

# However this subshell ends, the console's modes are put back after it.
(
  trap 'eval "$undo"' EXIT
  trap exit TERM
  {
    read -r pid _ </proc/self/stat
    # Without a controlling terminal, a command that would ask on /dev/tty fails at once.
    hash setsid && detach=setsid
    # Only its time stamp shows where in a line a kernel message begins.
    f=/sys/module/printk/parameters/time
    read -r l <$f && [ "$l" = N ] && echo Y >$f && undo="echo N >$f"
  } 2>&-
  while IFS= read -r l && [ "$l" ]; do
    case $l in
      \#+*) code=$code${l#??} ;;
      "#=$((n + 1)) ${#code}") n=$((n + 1)); eval "$code"; code= ;;
      \#[=?]*) code=; say "$last"; say "${l#?}" ;;
    esac
  done
) 3<&0
t echo opost onlcr isig icanon icrnl
say gone
