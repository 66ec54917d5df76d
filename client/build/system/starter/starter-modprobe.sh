# The starter's /sbin/modprobe. Tests ask with -n whether a module is there, and would skip if that
# failed, as it does with busybox's own.
# shellcheck shell=dash
is_dry=''
for word; do
  shift
  case $word in
    -n | --dry-run) is_dry=1 ;;
    -qn | -nq) is_dry=1 && set -- "$@" -q ;;
    --all) set -- "$@" -a ;;
    --quiet) set -- "$@" -q ;;
    --remove) set -- "$@" -r ;;
    --verbose) set -- "$@" -v ;;
    --first-time) ;;
    *) set -- "$@" "$word" ;;
  esac
done
[ -n "$is_dry" ] || exec modprobe "$@"
case " $* " in *' -r '*) exit 0 ;; esac
exec modprobe -D "$@" >/dev/null
