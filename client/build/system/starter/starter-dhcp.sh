# udhcpc's script, which gets the lease in its environment. It takes no address away, since the root
# may be on that network.
# shellcheck shell=dash disable=SC2154
case $1 in
  deconfig) ifconfig "$interface" up ;;
  bound | renew)
    ifconfig "$interface" "$ip" ${subnet:+netmask "$subnet"} || exit
    [ -z "$router" ] || route add default gw "${router%% *}" "$interface" 2>/dev/null
    [ -n "$dns" ] && [ -d /etc ] || exit 0
    # It may be a link to the file of a resolver that does not run here.
    rm -f /etc/resolv.conf
    {
      [ -z "${search:-$domain}" ] || echo "search ${search:-$domain}"
      for server in $dns; do echo "nameserver $server"; done
    } >/etc/resolv.conf
    ;;
esac
