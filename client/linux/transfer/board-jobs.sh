# The board's half of jobs.ts.
# shellcheck disable=SC2015,SC2154

# Runs the code $2 in the background. The file of the job $1 holds a dash, and then its status and
# what it has printed. That is written in place, since the job may have filled the disk.
job() {
  f=${scratch}j$1
  if echo - >"$f"; then
    (
      l=$(eval "$2" 2>&1)
      echo "$? $l" 1<>"${scratch}j$1"
      say !
    ) <"$f" 7>&- 8>&- 9<&- &
    answer job $! $!
  else
    answer refused
  fi
}

# A job that outlived the agent would keep its channel, and a virtio port opens only once.
trap 'stop "$me"; eval "$undo"' EXIT

look() {
  f=
  for l; do
    read -r l _ <"${scratch}j$l" || l=lost
    f="$f $l"
  done 2>&-
  answer "is$f is$f"
}
