#!/bin/sh
# sudo runs this. It names a Node that only root can change, and drops the caller's environment.
exec /usr/bin/env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin SUDO_USER="${SUDO_USER-}" \
  @NODE@ @PACKAGE@/dist/novaboot-power.cjs "$@"
