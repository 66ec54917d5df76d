#!/bin/sh
# shellcheck disable=SC2154 # The sourced configuration sets the variables.
# Stands in for the sh novaboot-shell: no status, no session, no place in the queue.
. "$HOME/.novaboot-shell"
[ "${2%% *}" != user ] || set -- -c "$SSH_ORIGINAL_COMMAND"
case $2 in
  get-config) printf %s "$target_config" ;;
  reset) eval "$reset_cmd" ;;
  'rsync --server '*) mkdir -p tftproot && cd tftproot && exec $2 ;;
  console)
    exec 9<"$HOME"
    flock -n 9 || { printf 'Target is occupied by:\nPID USER LOGIN_TIME FROM\n1 someone\n' && flock 9; }
    echo 'novaboot-shell: Connected'
    eval "$console_cmd"
    ;;
  *) echo "novaboot-shell: Command not allowed: $2" >&2 && exit 1 ;;
esac
