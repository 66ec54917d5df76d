# This board's configuration: an sh script, read at every login with $NB_USER set.
# Uncomment and adapt what you need. Then test it: ssh ACCOUNT@SERVER check

# --- The console ---
# Keep --no-escape: without it, users' Ctrl-A does not reach the board. Only admins would get tio,
# minicom or screen, whose menus reach this account's files. The account needs a udev rule for its
# port, and for a relay: see "Serial ports and relays" in admin.md.
#console_cmd='picocom --quiet --no-escape --baud 115200 /dev/ttyUSB0'

# A serial break, for SysRq on a hung kernel. Users send it with ~~b.
#break_cmd='perl -MPOSIX -e "tcsendbreak(0, 0) or die" </dev/ttyUSB0'

# Further streams for whoever has the console: novaboot --forward=2222:ssh
#connect_ssh='socat - TCP:192.0.2.10:22'
#connect_uart2='picocom --quiet --no-escape --baud 115200 /dev/ttyUSB1'

# A debug server such as OpenOCD runs its user's commands on this machine, so only admins get it,
# unless you have confined it and name it here.
#unguarded='connect_gdb'

# --- Reset and power: take one of these three groups ---
# A USB relay board. `usbrelay` lists the relays.
#reset_cmd='usbrelay --quiet BITFT_1=1 && sleep 0.3 && usbrelay --quiet BITFT_1=0'
#on_cmd='usbrelay --quiet BITFT_2=1'
#off_cmd='usbrelay --quiet BITFT_2=0'

# A USB hub that switches its ports. `uhubctl` lists them; the account needs a udev rule for it.
#reset_cmd='/usr/sbin/uhubctl --location 1-1 --ports 2 --action cycle >/dev/null'
#on_cmd='/usr/sbin/uhubctl --location 1-1 --ports 2 --action on >/dev/null'
#off_cmd='/usr/sbin/uhubctl --location 1-1 --ports 2 --action off >/dev/null'

# A power strip behind pdudaemon. A command may also be a function.
#pdu() { pduclient --http --daemon localhost --hostname pdu1 --port 3 --command "$1"; }
#reset_cmd='pdu reboot'
#on_cmd='pdu on'
#off_cmd='pdu off'

# --- How clients boot this board ---
# One client option a line, unquoted. The prefix is ~/tftproot as the TFTP server names it: / for a
# board that was made with --netif, and /ACCOUNT/ where one server offers /srv/tftp.
#target_config='--prefix=/
#--uboot
#--uboot-init=setenv autoload no; dhcp
#--uboot-addr=kernel=${kernel_addr_r}
#--uboot-addr=ramdisk=${ramdisk_addr_r}
#--uboot-addr=fdt=${fdt_addr_r}'

# What a plain `ssh ACCOUNT@SERVER` does in place of the console: here, boot the user's own script.
#default_cmd='run_novaboot ./default_boot-"$NB_USER" --interactive'

# --- Bare kernels and root file systems ---
# What a user's bare kernel gets. The two files lie in ~/tftproot, and the root is a raw image.
#base_args='console=ttyAMA0'
#base_initrd=starter.gz
#base_dtb=board.dtb
#base_root=/srv/roots/debian.ext4

# This server as the board sees it. nbdkit then serves base_root, or a user's own root, and
# users' --put and --get go over the network. Behind a firewall, add five ports: 192.0.2.1:10809-10813
#root_server=192.0.2.1

# --- Flashing: see flashing.md for SD cards, dfu-util, fastboot and OpenOCD ---
# What a script's `flash FILE` runs, and what undoes that before another user's turn.
#flash_cmd='dd if="$NB_FILE" of=/dev/disk/by-id/CARD bs=1M conv=fsync status=progress'
#restore_cmd='dd if=good.img of=/dev/disk/by-id/CARD bs=1M conv=fsync status=progress'
#flash_timeout=30m

# --- In a lab ---
# Users pick boards by these: novaboot --tag=camera
#tags='rpi4 camera'

# A boot that must work. If it fails, the board closes until it works again. It runs on `health`,
# after a user met a fault, and hourly once root says:
#   systemctl enable --now novaboot-health@ACCOUNT.timer
#health_cmd='run_novaboot ./known-good --exiton=login:'

# --- Sharing ---
# Each user has their own files. With `shared`, all upload into one folder.
uploads=private

# The board is reset before another user sees it, which needs reset_cmd, or off_cmd and on_cmd.
# With `keep`, the next user gets the running system of the last.
handover=reset

# The next turn goes to the waiter who has had the least board time in the last hour. With `fifo`,
# it goes to whoever came first. In a lab, the lab's setting counts.
queue=fair

# Keep the board for these users and key groups. Admins always get in.
#allow='@staff alice'

# Limits, in seconds or as 15m or 2h. They end a session only while someone else waits.
#idle_timeout=15m
#max_session=2h
#max_session_students=20m

# Let everyone watch the console, not only admins.
#watch=all

# How much `log` keeps of each turn's console, and of all together. log_size=off keeps nothing.
#log_size=1M
#log_limit=1G

# How much all uploads together may take.
#upload_limit=8G

# --- Finding faults ---
# This command reads one line of JSON when the board closes or opens, cannot be switched off or runs
# out of disk, and when someone has waited for notify_wait. In a lab, set these on the lab.
#notify_cmd='logger --tag ACCOUNT'
#notify_wait=30m

# How long reset_cmd, on_cmd, off_cmd, break_cmd, health_cmd and notify_cmd may run.
#cmd_timeout=5m

# Send each command, phase and stack trace to syslog: journalctl -t novaboot-shell
#debug=1
