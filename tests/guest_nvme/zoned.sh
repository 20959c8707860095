#!/bin/bash
# A zoned drive under Linux's driver, nvme-cli, fio and zonefs; and its recording, replayed.
source "$(dirname "$0")/zoned_lib.sh"

# zone NUMBER: its line of `blkzone report`.
zone() {
    blkzone report -c 1 -o $(($1 * 16384)) /dev/nvme0n1
}

check_commands() {
    local drive=$1
    expect_equal "the limits" "host-managed 40 16384 12 14" \
        "$(cd /sys/block/nvme0n1/queue && xargs <<<"$(cat zoned nr_zones chunk_sectors max_open_zones max_active_zones)")"
    expect_match "id-ns" 'mar *: 0xd' "$(nvme zns id-ns "$drive")"
    head -c 8192 /dev/urandom >/tmp/data
    nvme zns zone-append "$drive" --zslba=2048 --data-size=8192 --data=/tmp/data
    expect_match "the second append" 'LBA 802' \
        "$(nvme zns zone-append "$drive" --zslba=2048 --data-size=8192 --data=/tmp/data)"
    expect_match "after them" 'cap 0x003000, wptr 0x000020 .*\(oi\)' "$(zone 1)"
    dd if="$drive" bs=8k skip=1025 count=1 iflag=direct status=none | cmp - /tmp/data
    expect_failure 1 'Zone Invalid Write' nvme write-zeroes "$drive" --start-block=5 --block-count=0
    nvme zns finish-zone "$drive" --start-lba=2048
    expect_match "after a finish" '\(fu\)' "$(zone 1)"
    blkzone reset "$drive"
    expect_match "after a reset" '\(em\)' "$(zone 1)"
}

load() {
    check_commands "$1"
    verified_fio --name=zones --zonemode=zbd --rw=randwrite --bs=64k --size=2z --io_size=4m
    mkzonefs -f "$1" >/dev/null
    mount -t zonefs "$1" /mnt
    dd if=/tmp/data of=/mnt/seq/3 bs=8k oflag=direct conv=notrunc,fsync status=none
    umount /mnt
    nandu stats --json /dev/nvme0 >stats.json
    expect_clean_kernel_log
}

# The drive is new to this guest, and its replay must leave what the first guest did.
replay() {
    nandu replay --qd 1 "$1" recording.iolog
    expect_match "the file's zone" 'wptr 0x000010' "$(zone 4)"
    cut_power /dev/nvme0
    nvme reset /dev/nvme0
    expect_match "after a cut" 'wptr 0x000010 .*\(cl\)' "$(zone 4)"
}

in_guest "load /dev/nvme0n1" "${zoned_drive[@]}" --record recording.iolog
nandu sim "${zoned_drive[@]}" --verify --no-drain --json recording.iolog >sim.json
expect_equal "the zones' counters offline" "$(jq -c .zones stats.json)" "$(jq -c .zones sim.json)"
in_guest "replay /dev/nvme0n1" "${zoned_drive[@]}"
