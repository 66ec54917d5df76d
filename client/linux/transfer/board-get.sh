# The board's half of --get, for board-agent.sh. steps/tools.ts sets $sum to a checksum program.
# shellcheck disable=SC2154

# The file is read once and needs no copy, so one in /proc works, and so does a full disk.
get_open() {
  if [ -d "$1" ]; then
    refuse "it is a folder; pack it with tar first"
  elif [ ! -e "$1" ]; then
    refuse "no such file"
  elif [ ! -f "$1" ] && [ ! -b "$1" ]; then
    refuse "it is not a regular file"
  elif true <"$1"; then
    exec 4<"$1"
    # shellcheck disable=SC2046
    set -- $(ls -dlnL "$1")
    answer file "$1" "$5" .
  else
    answer refused
  fi
}

# Prints $1, and answers with its checksum.
send() {
  printf '%s\n' "$1"
  l=$(printf '%s\n' "$1" | $sum)
  answer sum "${l%% *}" .
}

# Keeps the next $2 pieces of $1 bytes in $block, encoded by the pipeline $3, and sends them.
get_block() {
  block=$({ { l=$(dd bs="$1" count="$2" 2>&1 <&4 >&6) || echo "!$l" >&5; } 6>&1 | eval "$3" || echo '!cannot encode it' >&5; } 5>&1)
  case $block in
    *!*) refuse "${block#*!}" ;;
    *) send "$block" ;;
  esac
}

# Sends lines $1 to $2 of $block again.
get_again() {
  send "$(printf '%s\n' "$block" | sed -n "$1,$2p")"
}
