# shellcheck shell=bash
# What tools/demo does in the guest. The tests run the same steps.

# The modern preset, shrunk so that an emulated CPU overwrites it in seconds.
# shellcheck disable=SC2034 # for the host
demo_drive=(-c modern --set nand.dies=2 --set nand.blocks=48 --set nand.pages=12
    --set buffer.size=8MiB)

heading() {
    printf '\n== %s\n' "$*"
}

show_file_system() {
    heading "Make ext4, fill it, and check it"
    mkfs.ext4 -q /dev/nvme0n1
    mount /dev/nvme0n1 /mnt
    cp -a /usr /mnt/
    # It ends when no space is left.
    dd if=/dev/urandom of=/mnt/filler bs=1M 2>/dev/null || true
    df -h /mnt
    find /mnt -type f -exec md5sum {} + >/tmp/sums
    umount /mnt
    e2fsck -fn /dev/nvme0n1 2>&1 | tail -n 1
    mount -r /dev/nvme0n1 /mnt
    md5sum -cs /tmp/sums
    echo "Each of the $(wc -l </tmp/sums) files reads back the same."
    umount /mnt
}

show_overwrite() {
    heading "Overwrite the drive at random with fio, and verify every byte"
    fio --filename=/dev/nvme0n1 --direct=1 --ioengine=libaio --iodepth=16 --rw=randwrite \
        --verify=xxhash --verify_state_save=0 --verify_fatal=1 --output-format=json \
        --output=/tmp/fio.json \
        --name=everywhere --bs=64k \
        --name=hot-spot --stonewall --bs=4k --size=4m --loops=2
    jq -r '.jobs[] | "\(.jobname): wrote \(.write.io_bytes / 1048576 | round) MiB, " +
        "verified \(.read.io_bytes / 1048576 | round) MiB, \(.error) errors"' /tmp/fio.json
}

demo() {
    set -euo pipefail
    heading "nvme list"
    nvme list
    show_file_system
    show_overwrite
    heading "nvme smart-log"
    nvme smart-log /dev/nvme0 | grep -iE 'critical_warning|spare[[:space:]]|used|units|media_errors'
    heading "nandu stats"
    nandu stats /dev/nvme0
}
