# What board-put.sh and board-get.sh share.

# Answers with those of the named programs that the board has, if only as applets of busybox.
find_tools() {
  found='' applets=''
  for tool; do
    if has "$tool"; then
      found="$found $tool"
    else
      for l in ${applets:=$(busybox --list 2>&1)}; do
        [ "$l" = "$tool" ] && found="$found $l" && eval "$l() { busybox $l \"\$@\"; }"
      done
    fi
  done
  answer "tools$found."
}

refuse() {
  echo "$1"
  answer refused
}
