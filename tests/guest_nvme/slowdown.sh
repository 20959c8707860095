#!/bin/bash
# Under --slowdown the guest sees every time stretched, and the drive's own figures are as ever.
source "$(dirname "$0")/../guest/lib.sh"

measure() {
    fio --name=w --filename=/dev/nvme0n1 --direct=1 --rw=write --bs=4k --size=160k \
        --output-format=json --output=fio.json
    nandu stats --json /dev/nvme0 >stats.json
    expect_match "the summary" $'\nSlowdown 100: ' "$(nandu stats /dev/nvme0)"

    local before=${EPOCHREALTIME/./}
    nandu replay --json /dev/nvme0n1 paced.iolog >replay.json
    echo $(((${EPOCHREALTIME/./} - before) * 1000)) >replay-took
    expect_clean_kernel_log
}

nandu trace gen --requests 6 --writes 100 --span 1MiB --interval 1ms >paced.iolog
in_guest measure -c femu --slowdown 100

expect_json stats.json '.lateness.slowdown == 100' '.write_latency.max_ns == 200000'
expect_json fio.json '.jobs[0].write.lat_ns.min >= 100 * 200000 * 0.99'
# The trace lasts 5 ms of the drive's time, and its last write a little more.
expect_json replay.json '.lateness.slowdown == 100' '.replay.elapsed_ns >= 5200000 * 0.99' \
    ".replay.elapsed_ns * 100 <= $(<replay-took)"
