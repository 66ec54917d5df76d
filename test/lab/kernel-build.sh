# Prints the path of a folder, built on first use, with Linux's source in source/ and a small
# x86-64 build of it in build/.
set -eu
archive=/usr/src/linux-source-6.1.tar.xz
options=$(realpath "${0%.sh}.config")
folder=/var/cache/novaboot-test/kernel-$(cksum <"$options" | cut -d' ' -f1)

mkdir -p "${folder%/*}"
exec 9>"$folder.lock"
flock 9
# A build knows its own path, so it cannot be made elsewhere and renamed.
if [ ! -e "$folder/done" ]; then
  rm -rf "$folder"
  mkdir -p "$folder/source"
  cd "$folder/source"
  {
    tar -x --strip-components=1 -f "$archive"
    make -s O=../build ARCH=x86 tinyconfig
    scripts/kconfig/merge_config.sh -m -O ../build ../build/.config "$options" >/dev/null
    make -s O=../build ARCH=x86 olddefconfig
    make -s O=../build ARCH=x86 -j"$(nproc)"
  } >&2 9>&-
  chmod -R a+rX "$folder"
  touch "$folder/done"
fi
echo "$folder"
