# rsync's remote shell under run_novaboot, where uploads are private: own-turn.sh HOST COMMAND...
# The host `own-turn` is this account's novaboot-shell, which joins the turn and shows the files
# in it. Any other host is left to the remote shell that rsync would have used, $NB_RSH.
if [ "$1" = own-turn ]; then
  shift
  exec "$NB_NODE" "${0%/*}/novaboot-shell.cjs" -c "$*"
fi
eval "exec $NB_RSH \"\$@\""
