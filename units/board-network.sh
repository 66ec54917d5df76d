# Usage: board-network.sh start|guard|stop BOARD
# novaboot-network@BOARD.service: the board is alone on the interface $NETIF, where it gets an
# address in $NETWORK.0/24, and $TFTP_ROOT by TFTP.
set -eu
board=$2
server=$NETWORK.1
table="inet novaboot-$board"

# Linux answers for each of its addresses on every interface, and to its own accounts.
guard() {
  nft -f - <<END
add table $table
delete table $table
table $table {
  chain input {
    type filter hook input priority filter
    ip daddr $server iifname != "$NETIF" reject
    ip6 daddr fe80::/10 udp dport 69 reject
  }
  chain forward {
    type filter hook forward priority filter
    iifname "$NETIF" ${FORWARD:-drop}
    oifname "$NETIF" ${FORWARD:-drop}
  }
}
END
}

case $1 in
  guard) guard ;;
  start)
    guard
    ip link set dev "$NETIF" up
    ip address replace "$server/24" dev "$NETIF"
    # Many boards make up a new MAC address at each reset, so leases are many and short.
    # shellcheck disable=SC2086 # The admin's options are several words.
    exec dnsmasq --conf-file=/dev/null --pid-file= --user="$board" --group=novaboot --port=0 \
      --bind-dynamic --interface="$NETIF" --except-interface=lo \
      --dhcp-range="$NETWORK.10,$NETWORK.250,10m" --dhcp-option=option:router \
      --dhcp-authoritative --leasefile-ro --no-ping \
      --enable-tftp --tftp-root="$TFTP_ROOT" --tftp-no-fail ${DNSMASQ_OPTIONS-}
    ;;
  stop)
    ip address delete "$server/24" dev "$NETIF" || true
    nft "delete table $table" || true
    ;;
esac
