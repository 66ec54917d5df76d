# Usage: make-ext4.sh MKE2FS SOURCE IMAGE WORK SPARE-MEGABYTES MOST-GIGABYTES (see ext4.ts)
set -eu
mke2fs=$1 tree=$2 image=$3 work=$4 spare=$5 most=$6

# Prints the files whose mode, as ls shows it, starts with this pattern.
files_with_mode() { LC_ALL=C sed -zn "s/^$1[^ ]* //p" ../modes; }

# Mends what GNU tar has made under fakeroot.
mend_files() (
  cd "$tree"
  find . -print0 | xargs -0 stat --printf '%A %n\0' >../modes
  # Fedora's /etc/shadow has mode 0. Any chmod makes fakeroot keep such a file readable to us.
  files_with_mode '[-?]-' | xargs -0r chmod u+
  # A file with extended attributes is made by mknod, and then has no type. A copy has one.
  mkdir ../copies
  files_with_mode '?' | xargs -0r cp --preserve=all --parents -t ../copies
  # Setting those attributes has given root's copies to the real user.
  files_with_mode '?' | xargs -0r cp --preserve=all --attributes-only --parents -t ../copies
  find ../copies -mindepth 1 -maxdepth 1 -exec cp -al --remove-destination -t . {} +
)

if [ ! -d "$tree" ]; then
  # In an empty folder, tar writes nothing outside: it refuses `..`, drops a leading slash, and
  # makes the links that could lead out last. TAR_OPTIONS could switch that off.
  unset TAR_OPTIONS
  mkdir -m 755 "$work/tree"
  set -- -xpf "$tree" -C "$work/tree" --numeric-owner
  is_gnu=$(tar --version | grep GNU || true)
  [ -z "$is_gnu" ] || set -- "$@" --xattrs '--xattrs-include=*' --warning=none
  tar "$@"
  tree=$work/tree
  [ -z "$is_gnu" ] || mend_files
fi

# du would count less on a file system that compresses.
kilobytes=$(du -sk --apparent-size "$tree/" 2>/dev/null || du -skA "$tree/" 2>/dev/null || true)
kilobytes=${kilobytes%%[!0-9]*}
files=$(find "$tree/" | wc -l)
megabytes=$(((${kilobytes:-0} + 5 * files) * 5 / 4 / 1024 + 16 + spare))
if [ "$megabytes" -gt $((most * 1024)) ]; then
  echo "it needs over $most GiB, the limit for an image" >&2
  exit 1
fi

# Fixed identifiers keep two images of nearly the same tree nearly the same, for rsync.
identifier=6e6f7661-626f-4f74-8000-000000000000
: >"$image"
"$mke2fs" -qF -t ext4 -b 4096 -m 0 -N $((files + 64 * megabytes)) -O ^metadata_csum \
  -U "$identifier" -E "hash_seed=$identifier,root_owner=0:0" -d "$tree" "$image" "${megabytes}M"
