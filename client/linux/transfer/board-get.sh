# The board's half of --get, for board-agent.sh. tools.ts sets $sum to a checksum program.
# shellcheck disable=SC2002,SC2154

# The file is read once and needs no copy, so one in /proc works, and so does a full disk.
get_open() {
  if [ -d "$1" ]; then
    answer folder
  elif [ ! -e "$1" ]; then
    refuse "no such file"
  elif [ ! -f "$1" ] && [ ! -b "$1" ]; then
    refuse "it is not a regular file"
  elif true <"$1"; then
    exec 4<"$1"
    from=$1
    # shellcheck disable=SC2046
    set -- $(ls -dlnL "$1")
    answer file "$1" "$5" "$1"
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

# For a board without dd: prints $2 bytes of the file, from the $1th on.
get_part() {
  { tail -c "+$1" "$from" || [ $? -gt 128 ] || echo '!cannot read it' >&5; } | head -c "$2"
}

# Lists what the folder $1 holds. A file's path is printed by the format $2, which also gets $3.
# Anything else goes to descriptor 6, as a letter for its kind, its path, and a NUL.
# shellcheck disable=SC2059
get_list() {
  [ -r "$1" ] && [ -x "$1" ] || ! echo "cannot read $1" >&2 || return
  for f in "$1"/* "$1"/.[!.]* "$1"/..?*; do
    case $f in
      */.novaboot-"$id".*) continue ;;
    esac
    if [ -f "$f" ]; then
      printf "$2" "$f" "$3"
    elif [ -d "$f" ] && [ ! -L "$f" ]; then
      printf 'd%s\0' "$f" >&6
      get_list "$f" "$2" "$3" || return
    elif [ -e "$f" ] || [ -L "$f" ]; then
      printf 'o%s\0' "$f" >&6
    fi
  done
}

# Prints all that the folder $1 holds, with the letter f for a file.
get_entries() {
  cd "$1" && get_list . 'f%s\0%s' '' 6>&1
}

# Prints the folder $1, with the line $2 after each part: what is no file, the files' names, their
# modes, and each file. tar would take a file of /proc or /sys for as long as it claims to be.
get_tree() (
  mark=${scratch}mark names=${scratch}names
  case $scratch in
    /*) ;;
    *) mark=$PWD/$mark names=$PWD/$names ;;
  esac
  echo "$2" >"$mark" && printf '%s\0' "$mark" >"$names" && cd "$1" || exit
  get_list . '%s\0%s\0' "$mark" 6>&1 >>"$names" && cat "$mark" "$names" "$mark" || exit
  # Not sooner: the listing waits for no pipe, and so would starve the board's other programs.
  hurry
  # The programs that busybox's xargs starts would move its place in a file.
  cat "$names" | tool xargs -0 stat -Lc %a && cat "$names" | tool xargs -0 cat
)

# Keeps what the code $1 prints in $block, encoded by the pipeline $encode, and sends it.
get_block() {
  block=$({ { l=$(eval "$1" 2>&1 >&6) || echo "!$l" >&5; } 6>&1 | eval "$encode" || echo '!cannot encode it' >&5; } 5>&1)
  case $block in
    *!*) refuse "${block#*!}" ;;
    *) send "$block" ;;
  esac
}

# Sends lines $1 to $2 of $block again.
get_again() {
  send "$(printf '%s\n' "$block" | sed -n "$1,$2p")"
}
