# The board's half of --put, for board-agent.sh. tools.ts sets $sum to a checksum program.
# shellcheck disable=SC2015,SC2154,SC3013

unescape() {
  while read -r l; do
    printf %b "$l" || return
  done
}

# Sets $to. $1 is the destination, and $2 the name to use if that is a folder.
put_place() {
  to=$1
  case $to in
    */) to=$to$2 ;;
    *) [ -d "$to" ] && to=$to/$2 ;;
  esac
}

# The data goes to a draft.
put_open() {
  put_discard
  put_place "$@"
  [ -d "$to" ] && refuse "$to is a folder" && return
  [ -d "${to%/*}/" ] || mkdir -p "${to%/*}"
  draft=${to%/*}/.novaboot-$id place=rename
  # A device, a link or a file of sysfs is written to, not replaced.
  if [ -L "$to" ] || { [ -e "$to" ] && { [ ! -f "$to" ] || ! true 2>&- >"$draft"; }; }; then
    draft=${TMPDIR:-/tmp}/.novaboot-$id place=copy
  fi
  true >"$draft" && answer ok || answer refused
}

# Reads $1 lines. If their checksum is $2, the pipeline $3 turns them into the draft's next bytes.
put_block() {
  block=$(head -n "$1")
  case $(printf '%s\n' "$block" | $sum) in
    "$2 "*) ;;
    *) answer damaged; return ;;
  esac
  # On a full disk, busybox's base64 complains but exits with 0.
  l=$(printf '%s\n' "$block" | eval "$3" 2>&1 >>"$draft") && [ -z "$l" ] && answer ok || refuse "$l"
}

# Whether the draft has $1 bytes. If not, one more byte brings out the error of a full disk.
put_length() {
  # shellcheck disable=SC2046
  set -- "$1" $(ls -ln "$draft")
  [ "$1" = "$6" ] || { echo | cat >>"$draft" && echo "the copy has another length"; false; }
}

# Whether the command $2 prints the checksum $1.
put_sum() {
  case $(eval "$2") in
    "$1 "*) ;;
    *) echo "the copy has another checksum"; false ;;
  esac
}

# $1 is the file's mode.
put_close() {
  if [ "$place" = copy ]; then
    cat "$draft" >"$to" && rm -f "$draft"
  else
    # Some file systems keep no modes, which matters only for a program.
    { chmod "$1" "$draft" || [ "${1#0[0246]}" != "$1" ] || [ -x "$draft" ]; } && mv -f "$draft" "$to"
  fi
}

# Keeps the name that put_place gives a folder in $top.
put_folder() {
  put_discard
  put_place "$@"
  top=$to
}

# Makes a draft of that folder: beside it, if it is new, and otherwise inside it.
put_draft_folder() {
  draft=$top/.novaboot-$id place=put_merge
  [ -e "$top" ] || [ "${top##*/}" = . ] || draft=${top%/*}/.novaboot-$id place=mv
  mkdir -p "$draft" && answer ok || answer refused
}

# Moves what the folder $1 holds into the folder $2, with few programs.
put_merge() (
  from=$1 to=$2
  set --
  for f in "$from"/* "$from"/.[!.]* "$from"/..?*; do
    l=$to/${f##*/}
    if [ -d "$f" ] && [ -d "$l" ]; then
      put_merge "$f" "$l"
    elif [ -f "$f" ] && { [ -L "$l" ] || { [ ! -f "$l" ] && [ -e "$l" ]; }; }; then
      cat "$f" >"$l"
    elif [ -e "$f" ]; then
      set -- "$@" "$f"
      [ $# -lt 100 ] || { mv -f "$@" "$to" && set --; }
    fi || exit
  done
  [ $# = 0 ] || mv -f "$@" "$to"
)

# Refuses if the paths $1 and $2 in $top are one, and not by a link that was there.
put_apart() {
  [ "$top/$1" -ef "$top/$2" ] && [ ! -L "$top/$1" ] && [ ! -L "$top/$2" ] && refuse "$1 and $2 are one name on the board; rename one" || answer ok
}

put_discard() {
  [ -z "$draft" ] || rm -rf "$draft"
  draft=
}

draft='' undo="put_discard; $undo"
