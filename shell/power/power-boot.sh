# Runs as root when the server starts: begins the power-off delay of each board that was left on.
# Each account reads its own home folder, which NFS may close to root.
set -u
status=0

while IFS=: read -r name _ uid gid _ home shell; do
  case $shell in */novaboot-shell) ;; *) continue ;; esac
  timeout --kill-after=5 60 setpriv --reuid="$uid" --regid="$gid" --init-groups \
    env -i HOME="$home" PATH="$PATH" /bin/sh "${0%/*}/power-idle.sh" was-left-on </dev/null ||
    continue
  echo "$name was left on, and goes off after its delay"
  systemctl start --no-block "novaboot-power-idle@$name.service" || status=1
done <<END
$(getent passwd)
END
exit $status
