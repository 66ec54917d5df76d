# Usage: debian-system.sh NOVABOOT...
# Prints the path of a folder, built on first use, with Debian's armhf kernel package unpacked in
# kernel/, a small Debian root in root.tar, and the starter's programs in the client's cache/.
set -eu
packages=dash,coreutils,kmod,grep,sed,mount
folder=/var/cache/novaboot-test/system-$(cksum <"$0" | cut -d' ' -f1)

extract() {
  # shellcheck disable=SC2016 # apt's own placeholder
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -1)
  mmdebstrap --quiet --mode=chrootless --skip=check/chrootless --variant=extract \
    --architectures=armhf --include="$1" bookworm "$2" ${mirror:+"$mirror"}
}

mkdir -p "${folder%/*}"
exec 9>"$folder.lock"
flock 9
if [ ! -d "$folder" ]; then
  rm -rf "$folder.part"
  mkdir "$folder.part"
  cd "$folder.part"
  {
    extract linux-image-armmp kernel &
    kernel=$!
    extract "$packages" root.tar &
    XDG_CACHE_HOME=$PWD/cache "$@" --make-initrd=armhf >/dev/null
    wait $! && wait $kernel || exit
  } >&2 9>&-
  cp kernel/boot/vmlinuz-* vmlinuz
  chmod -R a+rX .
  mv "$folder.part" "$folder"
fi
# The client removes what has not been used for a month.
touch "$folder"/cache/novaboot/*
echo "$folder"
