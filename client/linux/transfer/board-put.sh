# The board's half of --put, for board-agent.sh. tools.ts sets $sum to a checksum program.
# shellcheck disable=SC2015,SC2154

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

# $1 is the whole file's checksum, and $2 its mode.
put_close() {
  case $($sum <"$draft") in
    "$1 "*) ;;
    *) refuse "the copy has another checksum"; return ;;
  esac
  if [ "$place" = copy ]; then
    cat "$draft" >"$to" && rm -f "$draft"
  else
    # Some file systems keep no modes, which matters only for a program.
    { chmod "$2" "$draft" || [ "${2#0[0246]}" != "$2" ] || [ -x "$draft" ]; } && mv -f "$draft" "$to"
  fi && draft= && answer ok || answer refused
}

# Makes the folder that put_place names, and keeps its name in $top.
put_folder() {
  put_place "$@"
  top=$to
  mkdir -p "$top" && answer ok || answer refused
}

put_discard() {
  [ -z "$draft" ] || rm -f "$draft"
  draft=
}

draft='' undo="put_discard; $undo"
