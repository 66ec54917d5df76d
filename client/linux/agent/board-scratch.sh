# Sets $scratch, in the agent and its runner, to how the names of our scratch files begin.
# /dev/shm comes early, since an open file on a disk would keep a command from unmounting it.
# shellcheck disable=SC2016,SC2034,SC2154

for l in '${TMPDIR:-/dev/shm}' /dev/shm /tmp /run /dev '$PWD' ''; do
  f="scratch=$l/.novaboot-$id.;kept=\${scratch}out pipe=\${scratch}pipe"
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
