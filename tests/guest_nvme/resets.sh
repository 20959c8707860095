#!/bin/bash
# Resets under load on two CPUs, polled queues, a new QEMU after one that was killed, and a reset
# that takes longer than QEMU waits by default.
source "$(dirname "$0")/../guest/lib.sh"

load() {
    verified_fio --rw=randwrite --bsrange=512-128k --size=2M --verify_backlog=16 "$@" \
        --name=first --cpus_allowed=0 --name=second --cpus_allowed=1 --offset=8M
}

# Linux warns of each reset that it is asked for.
dmesg() {
    command dmesg "$@" | grep -v 'nvme0: resetting controller$'
}

has_written_more() {
    local writes
    kill -0 "$loader" || fail "the load has ended"
    read -r _ _ _ _ writes _ </sys/block/nvme0n1/stat
    ((writes > writes_seen + 20)) && writes_seen=$writes
}

reset_under_load() {
    expect_equal "hardware queues" "0 1" "$(cd /sys/block/nvme0n1/mq && echo *)"
    (until [[ -e /tmp/enough ]]; do load --loops=4; done) &
    local loader=$! writes_seen=0
    for _ in 1 2 3 4 5 6; do
        await "more writes" has_written_more
        nvme reset /dev/nvme0
    done
    touch /tmp/enough
    wait "$loader"
}

use_polled_queues() {
    local device
    device=$(realpath /sys/class/nvme/nvme0/device)
    echo 1 >"$device/remove"
    echo 1 >/sys/module/nvme/parameters/poll_queues
    echo 1 >/sys/bus/pci/rescan
    await "the drive" test -e /dev/nvme0n1
    expect_match "the queues" "2/0/1 default/read/poll" "$(dmesg)"
    load --ioengine=io_uring --hipri
}

first_boot() {
    reset_under_load
    use_polled_queues
    expect_clean_kernel_log
    # It stays in the drive's volatile cache, which QEMU's end must not cost it.
    dd if=pattern of=/dev/nvme0n1 bs=64k seek=300 oflag=direct status=none
    touch ready
    while :; do load; done
}

expect_pattern() {
    dd if=/dev/nvme0n1 bs=64k skip=300 count=1 iflag=direct status=none | cmp - pattern
}

second_boot() {
    expect_pattern
    expect_match "the shutdown's time limit" "nvme0: .* set to 60 seconds" "$(dmesg)"
    nvme flush /dev/nvme0n1 >/dev/null
    nandu ctl /dev/nvme0 power-cut
    touch cut
    await "the server to be stopped" test -e stopped
    nvme reset /dev/nvme0
    expect_pattern
    expect_clean_kernel_log
}

stop_the_server_for_a_while() {
    await "the power cut" test -e cut
    kill -STOP "$server"
    touch stopped
    sleep 7
    kill -CONT "$server"
}

is_ready() {
    kill -0 "$guest" || fail "the first guest ended early"
    [[ -e ready ]]
}

head -c 65536 /dev/urandom >pattern
start_server socket "${small_drive[@]}" --record guest.iolog
nandu vm --socket socket --cpus 2 -- bash -c "$(guest_script first_boot)" </dev/null &
guest=$!
await "the first guest" is_ready
expect_failure 1 "another guest is attached to socket" nandu vm --socket socket -- true
kill -KILL "$guest"
wait "$guest" 2>/dev/null || true
stop_the_server_for_a_while &
stopper=$!
in_guest second_boot --socket socket
wait "$stopper"

nandu stats --json socket >stats.json
stop_server
expect_counters_reconcile stats.json
expect_equal "the recorded writes and their bytes" \
    "$(jq -r '"\(.host.writes) \(.host.write_bytes)"' stats.json)" \
    "$(awk '$3 == "write" { n++; bytes += $5 } END { printf "%d %.0f", n, bytes }' guest.iolog)"
