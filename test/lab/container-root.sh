# Usage: container-root.sh bookworm|trixie
# Prints the path of a small Debian system for containers, which is built on first use.
set -eu
release=$1
packages=systemd,systemd-sysv,dbus,dbus-user-session,libpam-systemd,openssh-server,sudo,rsync
packages=$packages,adduser,iproute2,procps,socat,tzdata,libstdc++6
case $release in
  # Debian 12's Node is too old, so the container borrows ours. Its /usr is merged only on request.
  bookworm)
    set -- --hook-dir=/usr/share/mmdebstrap/hooks/merged-usr \
      --include=acl,busybox,curl,dnsmasq-base,libnbd-bin,nbdkit,nftables
    # Debian 13's own Node needs that release's libraries, so it cannot be borrowed.
    if ldd "$(command -v node)" | grep -q libnode; then release=trixie && set -- "$2,nodejs"; fi
    ;;
  *) set -- --include=nodejs,rust-coreutils,sudo-rs,qemu-system-arm,u-boot-qemu ;;
esac
cache=/var/cache/novaboot-test
root=$cache/$release-$(echo "$packages" "$@" | cksum | cut -d' ' -f1)

mkdir -p "$cache"
exec 9>"$root.lock"
flock 9
if [ ! -d "$root" ]; then
  # shellcheck disable=SC2016 # apt's own placeholder
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -1)
  rm -rf "$root.part"
  # The mounts that mmdebstrap makes go with the namespace, even if it is interrupted.
  unshare -m mmdebstrap --mode=root --format=directory --variant=apt --include="$packages" "$@" \
    --dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/locale/*' \
    "$release" "$root.part" ${mirror:+"$mirror"} >&2 9>&-
  mv "$root.part" "$root"
fi
echo "$root"
