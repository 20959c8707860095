#!/bin/bash
# Usage: software.sh NANDU [VM OPTION...]
# File systems, md, device-mapper and a package of --with work, on two drives in the order given.
source "$(dirname "$0")/lib.sh"

check_order() {
    (($(blockdev --getsize64 /dev/nvme0n1) > $(blockdev --getsize64 /dev/nvme1n1))) ||
        fail "the drives are not in the order of their sockets"
}

check_rocksdb() {
    mkfs.f2fs -q /dev/nvme0n1
    mount /dev/nvme0n1 /mnt
    db_bench --benchmarks=fillseq,readseq --num=5000 --db=/mnt/db >/tmp/db_bench 2>&1
    expect_match db_bench 'readseq .* 5000 operations' "$(</tmp/db_bench)"
    expect_match "the file system" ' /mnt f2fs ' "$(</proc/mounts)"
    umount /mnt
    fsck.f2fs --dry-run /dev/nvme0n1 >/dev/null
    # A data file, and a name that only an install script would make.
    [[ -s /usr/share/doc/rocksdb-tools/copyright ]]
    expect_equal awk /usr/bin/mawk "$(readlink -f /usr/bin/awk)"
}

# check_power_cut TYPE FSCK...
check_power_cut() {
    "mkfs.$1" -qf /dev/nvme0n1
    mount /dev/nvme0n1 /mnt
    cp /tmp/pattern /mnt/synced
    sync /mnt/synced /mnt
    dd if=/tmp/pattern of=/mnt/unsynced bs=64k oflag=direct status=none
    nandu ctl /dev/nvme0 power-cut
    umount /mnt
    nvme reset /dev/nvme0
    # Mounting replays the log.
    mount /dev/nvme0n1 /mnt
    cmp /tmp/pattern /mnt/synced
    umount /mnt
    "${@:2}" /dev/nvme0n1 >/tmp/fsck 2>&1 || fail "$1 after a power cut: $(</tmp/fsck)"
}

check_mirror() {
    local drive
    mdadm --create --quiet --run /dev/md0 --level=1 --raid-devices=2 --metadata=1.0 --size=8M \
        --bitmap=none /dev/nvme{0,1}n1 2>/dev/null
    mdadm --wait /dev/md0 || true
    dd if=/tmp/pattern of=/dev/md0 bs=64k oflag=direct status=none
    echo check >/sys/block/md0/md/sync_action
    mdadm --wait /dev/md0 || true
    expect_equal "mismatches of the mirror" 0 "$(</sys/block/md0/md/mismatch_cnt)"
    mdadm --stop --quiet /dev/md0
    for drive in /dev/nvme{0,1}n1; do
        dd if="$drive" bs=1M count=1 iflag=direct status=none | cmp - /tmp/pattern
    done
}

check_device_mapper() {
    dmsetup create half --table '0 1024 linear /dev/nvme1n1 1024'
    tail -c 512k /tmp/pattern | cmp - /dev/mapper/half
    dmsetup remove half
}

check_tracing() {
    blktrace -d /dev/nvme1n1 -D /tmp -o trace >/dev/null &
    await "blktrace" test -e /tmp/trace.blktrace.0
    until [[ $(</sys/block/nvme1n1/trace/enable) == 1 ]]; do sleep 0.1; done
    timeout 1 sh -c 'while :; do dd if=/dev/nvme1n1 bs=4k skip=77 count=1 iflag=direct; done' \
        &>/dev/null || true
    kill $!
    wait $! || true
    expect_match "the trace" ' 616 \+ 8 ' "$(blkparse -D /tmp -i trace)"
}

# null_blk is one of the modules that stay compressed.
check_zones() {
    modprobe null_blk zoned=1 memory_backed=1 gb=1 zone_size=256
    expect_equal zones 4 "$(blkzone report /dev/nullb0 | wc -l)"
    mkzonefs /dev/nullb0 >/dev/null
    mount -t zonefs /dev/nullb0 /mnt
    expect_equal "files of zonefs" "/mnt/seq/0 /mnt/seq/1 /mnt/seq/2" "$(echo /mnt/seq/*)"
    expect_match "plugins of nvme-cli" 'fdp.*zns|zns.*fdp' "$(nvme help)"
    fio --parse-only --name=new --filename=/dev/ng0n1 --ioengine=io_uring_cmd --cmd_type=nvme \
        --zonemode=zbd --fdp=1 --fdp_pli=0,1
}

use_software() {
    uname -r >release
    head -c 1M /dev/urandom >/tmp/pattern
    check_order
    check_rocksdb
    check_power_cut xfs xfs_repair -n
    check_power_cut btrfs btrfs check
    check_mirror
    check_device_mapper
    check_tracing
    check_zones
}

expect_failure 2 'no package named fio- no-such-package$' \
    nandu vm --with no-such-package,fio-,fio --image drive.img -- true
[[ ! -e drive.img ]] || fail "a refused boot made an image"

start_server small "${small_drive[@]}"
start_server large -c instant
in_guest use_software --socket large --socket small --with rocksdb-tools --with mawk,mawk "${@:2}"
echo "passed on Linux $(<release)"
nandu stats --json large >stats.json
expect_counters_reconcile stats.json

# The same packages in other words need no download. With a QEMU that ends at once, no boot either.
printf '%s\n' '#!/bin/sh' 'echo vfio-user-pci options: x-pci-class-code' >qemu
chmod +x qemu
NANDU_QEMU=./qemu NANDU_DEBIAN_MIRROR=file:$scratch/no-mirror expect_failure 1 '^nandu: the guest st' \
    nandu vm --null-drive 1GiB --accel tcg --with mawk,rocksdb-tools -- true
