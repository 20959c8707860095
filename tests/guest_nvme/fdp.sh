#!/bin/bash
# Flexible Data Placement with stock nvme-cli and fio, and what it does for two circular logs.
source "$(dirname "$0")/../guest/lib.sh"

expect_fdp() {
    local words
    read -ra words <<<"$1"
    nvme fdp "${words[@]}" -o json >/tmp/answer.json
    expect_json /tmp/answer.json "${@:2}"
}

# A reclaim unit is 192 sectors here.
check_handles() {
    expect_fdp "configs /dev/nvme0 -e 1" '.configs[0] | .nruh == 8 and .runs == 192 * 4096'
    expect_fdp "usage /dev/nvme0 -e 1" '.nruh == 8'
    nvme fdp set-events /dev/ng0n1 --enable --placement-handle 3 --event-types 0
    nvme write /dev/ng0n1 -s 0 -c 1 -z 8192 -d /dev/urandom --dir-type 2 --dir-spec 3
    expect_fdp "status /dev/ng0n1" '[.ruhss[1:5][].ruamw] == [192, 192, 190, 192]'
    nvme fdp update /dev/ng0n1 --pids 3
    expect_fdp "status /dev/ng0n1" '.ruhss[3].ruamw == 192'
    expect_fdp "events /dev/nvme0 -e 1 --host-events" '.n == 1' '.events[0] | .type == 0 and .pid == 3'
}

check_all() {
    check_handles
    nandu ctl /dev/nvme0 reset-counters
    fio --filename=/dev/ng0n1 --output-format=json --output=/tmp/fio.json logs.fio
    nvme flush /dev/nvme0n1
    nandu stats --json /dev/nvme0 >stats.json
    nvme fdp stats /dev/nvme0 -e 1 -o json >fdp.json

    # A replay sends the directive too.
    nvme fdp update /dev/ng0n1 --pids 5,6
    nandu replay /dev/nvme0n1 placed.iolog >/dev/null
    nandu replay --via nvme-cli /dev/nvme0n1 placed.iolog >/dev/null
    expect_fdp "status /dev/ng0n1" '[.ruhss[5:7][].ruamw] == [190, 188]'
    expect_clean_kernel_log
}

printf '%s\n' '[global]' ioengine=io_uring_cmd rw=write bs=128k iodepth=4 io_size=96m fdp=1 \
    '[short]' size=6m fdp_pli=1 '[long]' offset=6m size=57m fdp_pli=2 >logs.fio
printf '%s\n' 'fio version 2 iolog' 'f write 0 4096 handle 5' 'f write 0 8192 zeroes handle 6' \
    >placed.iolog
drive=(-c fdp --set nand.channels=2 --set nand.dies=1 --set nand.blocks=100 --set nand.pages=12
    --set ftl.spare=15% --set buffer.policy=lru --set buffer.size=512KiB --prefill 100)
in_guest check_all "${drive[@]}" --set ftl.background_gc=off --record recorded.iolog

expect_json stats.json '.host.write_bytes >= 192 * 1048576' '.host.waf <= 1.05'
# The log counts over the drive's life, and so has the write of check_handles too, with its padding.
jq -s add stats.json fdp.json >both.json
expect_json both.json '(.hbmw | tonumber) == .host.write_bytes + 8192' \
    '(.mbmw | tonumber) - .nand.programs * 16384 | . > 0 and . <= 2 * 24 * 4096' \
    '(.mbe | tonumber) == .nand.erases * 12 * 16384'

for handles in 0 8; do
    nandu sim "${drive[@]}" --set fdp.handles=$handles --json recorded.iolog >$handles.json
done
expect_json 0.json '.host.waf > 1.3'
expect_json 8.json '.host.waf <= 1.05'
