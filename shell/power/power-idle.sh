# Finds out for the power units whether the board is in use. It runs as the board's account.
#   power-idle.sh until-free       return once nobody holds the board
#   power-idle.sh until-used       return once somebody holds it, or has held it since until-free
#   power-idle.sh take-if-unused   unless that is so, print a line and hold it until stdin ends
#   power-idle.sh was-left-on      succeed if it has delayed power-off, and the server's last start
#                                  found it on or half switched (state.ts)
# A shell leaves a mark for its turn (use.ts). An admin's `flock ~` leaves none, and Linux has no
# event for a lock being taken, so we look once a second.
set -eu
mark=${RUNTIME_DIRECTORY-}/used
cd "$HOME"

# Trying the lock could make an admin's `flock -n ~` fail, so it only confirms what /proc/locks
# suggests. The device is not compared, since btrfs gives stat another one.
is_held() {
  grep -q " FLOCK .*:$inode " /proc/locks && ! flock --shared --nonblock . true
}

case $1 in
  until-free) exec flock --shared . rm -f "$mark" ;;
  until-used)
    inode=$(stat -c %i .)
    until [ -e "$mark" ] || is_held; do sleep 1; done
    ;;
  take-if-unused)
    exec 3<.
    # The wait outlasts a look by is_held.
    flock --timeout 0.2 3 && [ ! -e "$mark" ] || exit 0
    echo taken
    exec cat
    ;;
  was-left-on)
    record=.local/state/novaboot/power
    [ -f $record ] || exit 1
    case $(cat $record) in "off "* | *" $(cat /proc/sys/kernel/random/boot_id)") exit 1 ;; esac
    id -Gn | tr ' ' '\n' | grep -qx novaboot
    SYSTEMD_OFFLINE=1 systemctl --user --quiet is-enabled novaboot-delayed-power-off.service
    ;;
esac
