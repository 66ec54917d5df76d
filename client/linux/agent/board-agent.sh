# Serves the client's requests, in a subshell of the board's own shell. It is typed, so every byte
# counts, and so does every program that it starts: each takes an emulated board 40 ms.
# It must fit in the 4095 bytes that Linux keeps of a line. $id is the session's token.
# Requests are comments, which do no harm should they reach a prompt instead.
#   #+CODE           a piece of sh code. The next line is # and a copy of it, with backslashes.
#   #=SERIAL LENGTH  run that code, if it is the next request and came whole. Code that begins
#                    with @ goes to the runner.
#   #?ID             repeat the last answer, then say ?ID
#   #%FROM COUNT     say the checksum of these bytes of $kept, the copy of the last output
#   #%FROM COUNT +   send those bytes again
#   #%               mark the end of that output, although a job still holds its pipe
#   #.               leave
#   an empty line    stop what is running, and leave
# shellcheck disable=SC2016,SC2030,SC2031,SC2034,SC2086,SC2089,SC2090,SC2154,SC2162

# mksh has no hash, and a small busybox has no command.
has() {
  hash "$1" || command -v "$1"
} 2>&-

# With -opost, programs end their lines in LF while the kernel goes on ending its own in CR LF.
modes() {
  t stty -echo -opost -isig icanon
}

# An initrd often links only a few of busybox's tools. `t` runs one and hides its errors.
# Replies come twice in one write, since other output may tear one. replies.ts reads them.
shared='
  tool() {
    "$@" || { [ $? = 127 ] && busybox "$@"; }
  }
  t() {
    tool "$@" 2>&-
  }
  checksum() {
    l=$(md5sum || cksum || sha1sum || sha256sum || busybox md5sum)
    l=${l%% *}
  } 2>&-
  fifo() {
    [ -p "$1" ] || t mkfifo "$1" || t mknod "$1" p
  }
  newline=$(echo; echo .)
  say() {
    echo "<$id:$*>${newline%.}<$id:$*>"
  }
  answer() {
    last="$n $*"
    say "$last"
  }
'
eval "$shared"

# The runner is a second process, which starts the user's commands while we go on reading the
# console. As background jobs of ours, they would ignore SIGINT.
# `keep` passes a command's output on, and copies it to $kept. It then marks the copy as whole,
# and says its checksum, or - for no output. It holds the file open, since the command may mount
# over its folder. It closes the pipe before it speaks: the next command must find only the next
# `keep` reading there, or its output would be lost.
# If $most is set, `meter` cuts the output once that many kB have come in a rush, or four times as
# many in pieces of a kB or more, and while the file $cut allows it. The rest waits in the pipe for
# streams.ts, which ends `hold` when it is done.
# GNU dd puts a warning before its report after a short read. Two reports mean that a command has
# sent SIGUSR1 to every dd.
# `run` runs $c, through the program $2 if given. If $1 is 2, its stderr goes to a scratch file,
# through a pipe, since >/dev/stderr would empty a file.
# It says the status once, to save a slow line 2 ms: if only the checksum arrives, we get a ping.
# NOVABOOT_SH is set where our own sh is not the system's, as with --root=/.
# If $1 is 0, $c is code of ours, which needs no sh of its own.
runner='
  meter() {
    f=0
    while l=$(LC_ALL=C dd bs=1k count=$most 2>&1 >&7); do
      l=${l#*fullblock?}
      case $l in
        *in*in*) break ;;
        [0-9]*+*) [ $((${l%% *})) = $most ] || return ;;
        *) break
      esac
      f=$((f+${l%%+*}))
      [ ${l%%+*} = $most ] || [ $f -gt $((4*most)) ] || continue
      read l <"$cut" && [ $l = $n ] || break
      fifo "$hold" && return
    done
    t cat
  } 7>&1
  hold() {
    read l <"$hold"
    t cat
  }
  keep() {
    l=failed f=end
    if if [ "$most" ]; then meter | t tee -a "$kept"; else t tee -a "$kept"; fi; then
      l=-
      [ -e "$kept" ] && [ ! -s "$kept" ] || checksum <&5
      [ -p "$hold" ] && f=cut
      echo "<$id:$n $f>" >&6
    fi
    [ $f = cut ] || exec <&-
    say $n sum ${l:-failed} $f $f
    [ $f = end ] || hold
  } 4<&- 5<"$kept" 6>>"$kept" <"$pipe"
  run() {
    trap "" TERM
    if [ $1 = 2 ] && fifo "$pipe"2; then {
      { t cat; [ -s "$scratch$n" ]; l=$?$?; echo "<$id:$n end>"; } >"$scratch$n" <"$pipe"2
      say $n errors $l
    } 4<&- & fi
    keep &
    trap : TERM
    (
      exec >"$pipe" 4<&-
      case $1 in
        0) eval "$c"; exit ;;
        1) exec 2>&1 ;;
        2) exec 2>"$pipe"2 ;;
      esac
      exec $2 ${NOVABOOT_SH:-sh} -c "$c"
    )
    last="$n exit $? $?"
    echo "<$id:$last>"
    jobs >&-
  }
  trap : TERM
  TMOUT=
  while read -r l <&4; do
    eval "$l"
  done
'

# For `keep`, where busybox is as small as the Debian installer's. Like the real one it is a process
# of its own, which goes on serving a job that the command has left.
own_tee='
  tee() (
    while l=$(tool dd bs=32k count=1 2>&1 >&6); do
      case $l in
        *0+0*) exit 0 ;;
      esac
      t cat <&8
    done 8<"$kept"
    exit 1
  )
'

to_runner() {
  printf '%s\n' "$1" >&7
}

# Sets $scratch, here and in the runner, to how the names of our scratch files begin.
# /tmp comes late, since commands fill, empty and unmount it. /dev serves if it is a devtmpfs.
find_scratch() {
  f=/run
  [ -e /dev/kmsg ] && f=/dev
  for l in '${TMPDIR:-/dev/shm}' /dev/shm $f /tmp /run /dev '$PWD' ''; do
    f="scratch=$l/.novaboot-$id.;kept=\${scratch}out pipe=\${scratch}pipe cut=\${scratch}cut hold=\${scratch}hold"
    eval "$f"
    if true 2>&- >"${scratch}0"; then
      to_runner "$f"
      undo='t rm -f "$scratch"*;'$undo
      return
    fi
  done
  false
}

# Readies the pipe and the copy, and has the runner do $1.
begin() {
  if true >"$kept" && fifo "$pipe"; then
    echo $n 2>&- >"$cut"
    exec 9<"$kept"
    say $n go
    last="$n busy"
    to_runner "n=$n;$1"
  else
    answer refused
  fi
}

# output.ts asks for parts of the copy, also while the command runs. That may remove the copy, or
# mount over its folder.
part() {
  f=/proc/$me/fd/9
  [ -e "$kept" ] && f=$kept
  t tail -c "+$1" "$f" | t head -c "$2" | if [ "$3" ]; then
    { t base64 || t od -An -v -tx1 || t hexdump -ve '16/1 " %02x" "\n"'; } | while read l; do
      echo "<$id:+$l>"
    done
    say "%$*"
  else
    checksum
    say "%$* $l"
  fi
}

# Kills the descendants of $1. Ctrl-C cannot: a console is often nobody's controlling terminal.
stop() {
  for f in /proc/[0-9]*/stat; do
    read -r l <"$f" || continue
    set -- "$1" "${l%% *}"
    case ${l##*) } in
      ?" $1 "*) [ "$2" = "$me" ] || { kill -STOP "$2"; stop "$2"; kill -9 "$2"; } ;;
    esac
  done
} 2>&-

serve() {
  trap 'eval "$undo"' EXIT
  trap exit TERM
  {
    read -r me _ _ parent _ </proc/self/stat || me=$(exec sh -c 'echo $PPID')
    # Only its time stamp shows where in a line a kernel message begins.
    f=/sys/module/printk/parameters/time
    read -r l <$f && [ "$l" = N ] && echo Y >$f && undo="echo N >$f"
  } 2>&-
  to_runner "$me"
  while :; do
    # In bash, $TMOUT also ends a read, and it may be read-only.
    IFS= read -r l || { [ $? -gt 128 ] && continue; exit; }
    case $l in
      '') stop "$parent"; exit ;;
      \#.) exit ;;
      \#+*) IFS= read f; [ "$f" = "#${l#??}" ] && code=$code${l#??} ;;
      "#=$((n + 1)) ${#code}")
        n=$((n + 1))
        case $code in
          @*) begin "${code#?}" ;;
          *) eval "$code" ;;
        esac
        code= ;;
      \#%) [ -p "$pipe" ] && { true >"$cut"; echo "<$id:$n end>" 1<>"$pipe"; } ;;
      \#%*) part ${l#??} ;;
      \#[=?]*) code=; say "$last"; say "${l#?}"; [ -p "$hold" ] && say $n cut; to_runner 'say "$last"' ;;
    esac
  done
}

trap : TERM
n=0 code='' last='' undo='' detach='' parent=''
# Without a controlling terminal, a command that would ask on /dev/tty fails at once. Some
# versions of toybox's setsid return without waiting, and so miss that there is no such program.
has setsid && ! setsid '' 2>&- && detach=setsid
has tee || : | t tee || runner=$own_tee$runner
modes
say ready $?
export TERM=dumb PAGER=cat LS_COLORS=none

# However these end, the console's modes are put back after them. The runner's code goes by the
# environment, since `read` takes a byte at a time, and `pkill -f` would match an argument.
(
  serve 7>&1 >&3 | {
    read -r me
    : | l="id=$id detach=$detach;$shared$runner" $detach sh -c 'eval "unset l;$l"' 3>&-
    kill "$me"
  } 4<&0 2>&-
) 3>&1
t stty echo opost onlcr isig icanon icrnl
say gone
