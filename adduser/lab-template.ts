// A new lab's ~/.novaboot-shell.
export const LAB_TEMPLATE = `\
# This lab's settings, which count for all its boards: an sh script. See sharing.md.
# Test it after an edit, which also tells the boards: ssh ACCOUNT@SERVER check

# The next turn goes to the waiter who has had the least board time in the last hour.
# With fifo, it goes to whoever came first.
queue=fair

# How many boards one user may hold at once, and the same for the key group ci.
#max_boards=1
#max_boards_ci=4

# How long a session may last while someone waits, on boards that do not say, and for one group.
#max_session=2h
#max_session_students=20m

# The same for a session in which nothing is typed or printed.
#idle_timeout=15m

# This command reads one line of JSON when a board closes or opens, cannot be switched off or runs
# out of disk, and when someone has waited for notify_wait. See monitoring.md for mail and chats.
#notify_cmd='logger --tag lab'
#notify_wait=30m
`;
