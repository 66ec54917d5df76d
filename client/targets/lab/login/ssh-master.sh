# ssh-master.sh run COMMAND...     runs ssh deaf to Ctrl-C, which may be meant for --hold's command
# ssh-master.sh sweep PID FOLDER   ends that ssh and removes its socket, after the client was killed

mode=$1
shift
case $mode in
  run)
    trap '' INT QUIT
    exec "$@"
    ;;
  sweep)
    kill "$1"
    # A run inside a hold may add a file as it ends.
    rm -rf "$2" || rm -rf "$2"
    ;;
esac
