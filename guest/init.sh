#!/bin/bash
# The guest's first process. It runs one command, or a shell, and tells `nandu vm` how that went.
#
# It talks to the host over virtio serial ports. On the control port it sends
#     ready                       the command is about to start
#     error TEXT                  the guest cannot go on
#     exit STATUS OUT ERR         the command has ended, after so many bytes on stdout and stderr
# and after the last two waits for a line in reply, so that no output is lost to the power-off.
# The ports are those of qemu.h.

export PATH=/usr/bin HOME=/root
job_group=/sys/fs/cgroup/job

# The job sets host_folder, rows, columns and TERM, and makes its command our arguments.
host_folder='' rows=0 columns=0
# shellcheck source=/dev/null
. /run/job

finish() {
    echo "$*" >&3
    read -r _ <&3
    poweroff -f
}

# Succeeds once the path exists, or fails after a minute.
await() {
    local deadline=$((SECONDS + 60))
    until [[ -e $1 ]]; do
        ((SECONDS < deadline)) || return 1
        usleep 20000
    done
}

bytes_sent() {
    sed -n 's/^bytes_sent: //p' "/sys/kernel/debug/virtio-ports/${1#/dev/}"
}

start_system() {
    mount -t devtmpfs dev /dev
    mount -t proc proc /proc
    mount -t sysfs sys /sys
    mount -t debugfs debug /sys/kernel/debug
    mount -t cgroup2 cgroup /sys/fs/cgroup
    mkdir /dev/pts /dev/shm $job_group
    mount -t devpts pts /dev/pts
    ln -s /proc/self/fd /dev/fd
    ln -s fd/0 /dev/stdin
    ln -s fd/1 /dev/stdout
    ln -s fd/2 /dev/stderr
    for module in /usr/lib/modules/*.ko; do
        case $module in
        # A slow drive with a deep queue outlasts Linux's 30 s. Linux would reset it and send the
        # commands again, and they would count twice.
        *-nvme-core.ko) insmod "$module" io_timeout=3600 admin_timeout=3600 ;;
        *) insmod "$module" ;;
        esac
    done
}

# The ports are announced in order, so when the last is connected, all are.
open_ports() {
    stdin=/dev/vport0p1 stdout=/dev/vport0p2 stderr=/dev/vport0p3 control=/dev/vport0p5
    await $control || exit 1
    exec 3<>$control
}

enter_host_folder() {
    # Absolute paths into the folder then mean the same as on the host. The link comes before the
    # mount, or for a folder below /host it would land among the user's files.
    [ -e "$host_folder" ] || { mkdir -p "${host_folder%/*}/" && ln -s /host "$host_folder"; }
    mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000,cache=mmap host /host &&
        cd /host || return 1
}

# The group lets stop_system find whatever the job leaves running. The job is in the background of
# a script, so it starts with SIGINT and SIGQUIT ignored, which its trap undoes.
become_job() {
    echo 0 >$job_group/cgroup.procs
    trap - INT QUIT
    exec setsid "$@" 3>&-
}

# A port can be open only once, so the command gets pipes, which /dev/stdout and the like reopen.
start_command() {
    mkfifo /run/stdin /run/stdout /run/stderr
    cat $stdin >/run/stdin 3>&- &
    cat /run/stdout >$stdout 3>&- &
    stdout_copier=$!
    cat /run/stderr >$stderr 3>&- &
    stderr_copier=$!
    become_job sh -c 'exec "$@"' guest "$@" </run/stdin >/run/stdout 2>/run/stderr &
}

start_shell() {
    await /dev/hvc0 || finish "error the guest has no terminal"
    cat >/root/.bashrc <<EOF
PS1='guest:\w# '
stty rows $rows cols $columns
echo 'The drive is /dev/nvme0n1. Try nvme list or nandu stats /dev/nvme0; leave with exit.'
EOF
    become_job sh -c 'exec bash -i <>/dev/hvc0 >&0 2>&0' &
}

stop_system() {
    echo 1 >$job_group/cgroup.kill
    [ -z "${stdout_copier-}" ] || wait "$stdout_copier" "$stderr_copier"
    cd /
    sync
    awk '$1 ~ "^/dev/" { print $1 }' /proc/mounts | tac | xargs -r -n 1 umount -r
}

start_system
open_ports
enter_host_folder || finish "error the guest cannot mount the current folder"
await /dev/nvme0n1 || finish "error the guest's kernel found no NVMe drive"
echo ready >&3

if [ $# -gt 0 ]; then
    start_command "$@"
else
    start_shell
fi
job=$!
# These are how poweroff, halt and reboot ask the first process to stop.
trap : USR1 USR2 TERM
wait $job
status=$?
! kill -0 $job 2>/dev/null || status=0

stop_system
finish "exit $status $(bytes_sent $stdout) $(bytes_sent $stderr)"
