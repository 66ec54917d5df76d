# Has the agent run commands with no copy of their output, on a board that lacks the means for one.
# shellcheck disable=SC2016,SC2034,SC2154

begin() {
  say "$n" go
  last="$n busy"
  to_runner "n=$n;$1"
}

to_runner '
  run() {
    (
      exec 4<&-
      case $1 in
        0) eval "$c"; exit ;;
        1) exec 2>&1 ;;
        2) exec 2>>"$scratch$n" ;;
      esac
      exec $2 ${NOVABOOT_SH:-sh} -c "$c"
    )
    set -- $?
    [ -s "$scratch$n" ] && echo "<$id:$n end>" >>"$scratch$n"
    say $n errors $?$?
    say $n sum - end end
    answer exit $1 $1
  }
'
answer ok
