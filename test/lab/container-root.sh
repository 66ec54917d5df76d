# Prints the path of a small Debian system for containers, which is built on first use.
set -eu
packages=systemd,systemd-sysv,dbus,dbus-user-session,libpam-systemd,openssh-server,sudo,rsync
packages=$packages,adduser,procps,libstdc++6
. /etc/os-release
cache=/var/cache/novaboot-test
root=$cache/$VERSION_CODENAME-$(echo "$packages" | cksum | cut -d' ' -f1)

mkdir -p "$cache"
exec 9<"$cache"
flock 9
if [ ! -d "$root" ]; then
  # shellcheck disable=SC2016 # apt's own placeholder
  mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $VERSION_CODENAME" | head -1)
  rm -rf "$root.part"
  # The mounts that debootstrap makes go with the namespace, even if it is interrupted.
  unshare -m debootstrap --variant=minbase --include="$packages" \
    "$VERSION_CODENAME" "$root.part" ${mirror:+"$mirror"} >&2 9<&-
  rm -f "$root.part"/var/cache/apt/archives/*.deb
  mv "$root.part" "$root"
fi
echo "$root"
