#!/bin/bash
# Synced files on ext4 survive `ctl power-cut`, and then SIGKILL of the server, both under load.
source "$(dirname "$0")/lib.sh"

# The list of sums is in the host's folder, which no power cut touches.
save_files() {
    local number
    for number in 1 2 3 4 5 6; do
        head -c $((number * 70001)) /dev/urandom >"/mnt/$1$number"
        sync "/mnt/$1$number" /mnt
    done
    sha256sum "/mnt/$1"? >>sums
}

# Writes until the drive fails, and tells the host when GC has had work to do.
load() {
    local round=0
    while dd if=/dev/urandom of=/mnt/load bs=64k count=64 conv=notrunc,fsync status=none; do
        ((++round != 8)) || touch "$1"
    done
}

first_boot() {
    mkfs.ext4 -q /dev/nvme0n1
    mount /dev/nvme0n1 /mnt
    save_files before-cut
    load ready-for-cut

    # These are the steps that docs/guest.md gives.
    umount /mnt
    nvme reset /dev/nvme0
    e2fsck -p /dev/nvme0n1
    mount /dev/nvme0n1 /mnt

    sha256sum -c sums
    save_files before-kill
    nandu stats --json /dev/nvme0 >before-kill.json
    nvme ocp smart-add-log -o json /dev/nvme0 >wear-before.json
    load ready-for-kill
}

second_boot() {
    nvme smart-log -o json /dev/nvme0 >smart.json
    nvme ocp smart-add-log -o json /dev/nvme0 >wear-after.json
    # Mounting replays the journal; after that there must be nothing to mend.
    mount /dev/nvme0n1 /mnt
    sha256sum -c sums
    umount /mnt
    e2fsck -fn /dev/nvme0n1
    expect_clean_kernel_log
}

guest_has_made() {
    kill -0 "$guest" || fail "the guest ended early: $(<first-boot.log)"
    [[ -e $1 ]]
}

start_server socket "${small_modern_drive[@]}" --image drive.img
nandu vm --socket socket -- bash -c "$(guest_script first_boot)" </dev/null >first-boot.log 2>&1 &
guest=$!
await "the first load" guest_has_made ready-for-cut
nandu ctl socket power-cut
await "the second load" guest_has_made ready-for-kill
kill -KILL "$server"
! wait "$guest" || fail "nandu vm did not notice that its drive was gone"
expect_match "the guest's end" "server ended" "$(<first-boot.log)"

nandu check drive.img
in_guest second_boot --image drive.img
expect_equal "files checked" 12 "$(wc -l <sums)"
expect_json smart.json '.unsafe_shutdowns | tonumber == 2'
expect_json before-kill.json '.ftl.gc_runs > 0'
jq -s 'map(.["Max User data erase counts"])' wear-before.json wear-after.json >erases.json
expect_json erases.json '.[0] > 0' '.[1] >= .[0]'
