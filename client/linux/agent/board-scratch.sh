# Sets $scratch, in the agent and its runner, to how the names of our scratch files begin.
# /tmp comes late, since commands fill, empty and unmount it. /dev serves if it is a devtmpfs.
# shellcheck disable=SC2016,SC2034,SC2154

f=/run
[ -e /dev/kmsg ] && f=/dev
for l in '${TMPDIR:-/dev/shm}' /dev/shm $f /tmp /run /dev '$PWD' ''; do
  f="scratch=$l/.novaboot-$id.;kept=\${scratch}out pipe=\${scratch}pipe cut=\${scratch}cut hold=\${scratch}hold"
  eval "$f"
  true 2>&- >"${scratch}0" && break
done
if [ -e "${scratch}0" ]; then
  to_runner "$f"
  undo='t rm -f "$scratch"*;'$undo
  answer ok
else
  echo 'the board has no folder that we may write to; set TMPDIR there'
  answer refused
fi
