# Sources the account's configuration, then does one of these (see configured.ts):
#   configured.sh print VARIABLE...   print these, each connect_*, flash_*_cmd and group's limit
#                                     as NAME=VALUE NUL, then NUL
#   configured.sh run VARIABLE        evaluate the value; with NB_NO_STDERR set, drop its stderr
#   configured.sh shielded VARIABLE   the same, but outlive the reader; the status goes to fd 3
#   configured.sh parse               only check the syntax of $NB_PROBE
# NB_CONFIG_FILE names the file. NB_CONFIG_TEXT replaces it when sh could not read it as saved.

nb_script=$0 nb_mode=$1
shift
nb_variables=$*
set --

# A script is code, and in tftproot a user's upload can take its name. A health check sees no uploads.
nb_may_be_upload() {
  [ "$nb_variables" != health_cmd ] || return 1
  case ${unguarded-} in *default_cmd*) return 1 ;; esac
  nb_served=$(realpath -m "$HOME/tftproot")
  case $(realpath -m -- "$1") in "$nb_served"/*) return 0 ;; esac
  return 1
}

# run_novaboot SCRIPT [ARG...]
run_novaboot() {
  nb_boot_script=${1?usage: run_novaboot SCRIPT [ARG...]}
  shift
  if nb_may_be_upload "$nb_boot_script"; then
    echo "novaboot-shell: users could replace $nb_boot_script, so it is not run; its admin must move it out of tftproot" >&2
    return 1
  fi
  nb_given=$#
  # TFTP must be able to read the files, whatever the umask.
  set -- "$@" "--rsync-flags=-p --chmod=go-w"
  # A remote client starts from this prefix too, and target_config may replace it.
  set -- "$@" "--prefix=/$(id -un)/"
  # Every account can read a process's arguments, so the password goes in the environment.
  nb_password=${NOVABOOT_UBOOT_PASSWORD-}
  while IFS= read -r nb_option; do
    case $nb_option in
      '') ;;
      --uboot-p*=*) nb_password=${nb_option#*=} ;;
      --uboot-p*) IFS= read -r nb_password ;;
      *) set -- "$@" "$nb_option" ;;
    esac
  done <<END_OF_OPTIONS
${target_config-}
END_OF_OPTIONS
  # Where uploads are private, the shell shows these files over the user's, which it keeps.
  nb_server=own-turn:
  [ "${uploads-}" != shared ] || nb_server=$HOME/tftproot
  # The client runs both commands through this script, since they may name functions.
  # shellcheck disable=SC2016
  set -- "$@" "--server=$nb_server" \
    ${reset_cmd:+'--reset-cmd=trap "" TERM; exec /bin/sh "$NB_SCRIPT" run NB_RESET_CMD'} \
    ${console_cmd:+'--remote-cmd=exec /bin/sh "$NB_SCRIPT" run NB_CONSOLE_CMD'}
  # The caller's own arguments move to the end, where they win.
  while [ "$nb_given" -gt 0 ]; do
    set -- "$@" "$1"
    shift
    nb_given=$((nb_given - 1))
  done
  [ -e "$HOME/tftproot" ] || mkdir -m 755 "$HOME/tftproot"
  nb_rsh=${RSYNC_RSH:-ssh}
  NB_RSH=$nb_rsh RSYNC_RSH="/bin/sh \"${nb_script%/*}/own-turn.sh\"" \
    NB_SCRIPT=$nb_script NB_RESET_CMD=${reset_cmd-} NB_CONSOLE_CMD=${console_cmd-} \
    NOVABOOT_UBOOT_PASSWORD=$nb_password \
    "$NB_NODE" "${nb_script%/*}/novaboot.cjs" "$nb_boot_script" "$@"
}

nb_source() {
  if [ -n "${NB_CONFIG_TEXT+set}" ]; then
    eval "$NB_CONFIG_TEXT"
  elif [ -e "$NB_CONFIG_FILE" ]; then
    # shellcheck disable=SC1090
    . "$NB_CONFIG_FILE"
  fi
}

# Once nobody reads, the rest is thrown away, so the command never meets a broken pipe.
nb_relay() {
  exec 3>&- 4>&-
  cat 2>/dev/null || cat >/dev/null
}

# `set` also prints values, so a word may only look like a name. Such a variable is empty.
nb_print() {
  set +e -f
  unset IFS
  for nb_word in $(set); do
    case ${nb_word%%=*} in
      *[!A-Za-z0-9_]*) ;;
      connect_?* | flash_?*_cmd | max_boards_?* | max_session_?*) nb_variables="$nb_variables ${nb_word%%=*}" ;;
    esac
  done
  for nb_variable in $nb_variables; do
    eval "printf '%s=%s\\0' $nb_variable \"\${$nb_variable-}\""
  done
  printf '\0'
}

# For `check`: prints whether the program $1 can be run, and then each word, all ended by NUL.
nb_report_words() {
  if case $1 in */*) [ -f "$1" ] && [ -x "$1" ] ;; *) command -v "${1:-:}" >/dev/null ;; esac; then
    printf '%s\0' found "$@"
  else
    printf '%s\0' missing "$@"
  fi
}

# upload/loading.ts learns from this file that the board may be about to load the holder's files.
case $nb_variables in
  reset_cmd | on_cmd | NB_RESET_CMD) { true >"$HOME/.local/state/novaboot/uploads/started"; } 2>/dev/null ;;
esac

case $nb_mode in
  # A command may hold a password, and every account can read a process's arguments.
  parse) printf '%s\n' "$NB_PROBE" | /bin/sh -n ;;
  print)
    # shellcheck disable=SC2086
    unset $nb_variables
    nb_source >&2
    nb_print
    ;;
  run)
    [ -z "${NB_NO_STDERR-}" ] || exec 2>/dev/null
    nb_source </dev/null >/dev/null
    eval "eval \"\$$nb_variables\""
    ;;
  shielded)
    # action-notes.ts reads this file. Failing to write it must not stop the command.
    { echo "$$ $PPID ${NB_ACTION_DEADLINE-}" >"$NB_ACTION_NOTE"; } 2>/dev/null
    {
      {
        (
          exec 3>&- 4>&-
          nb_source </dev/null >/dev/null
          eval "eval \"\$$nb_variables\""
        )
        nb_status=$?
        { true >"$NB_ACTION_NOTE"; } 2>/dev/null
        echo $nb_status >&3
        # These show action.ts where the output ends, even if a daemon keeps the pipes open.
        printf '\0'
        printf '\0' >&2
      } 2>&1 >&4 | nb_relay >&2
    } 4>&1 | nb_relay
    ;;
esac
