#!/bin/bash
# nandu trace info, gen and convert, with archives and pipes.
source "$(dirname "$0")/../guest/lib.sh"

samples=$source_root/tests/trace/samples

nandu trace info --json "$samples/msr.csv" >info.json
expect_json info.json '.format == "msr" and .reads == 1 and .writes == 2 and .read_bytes == 512 and
    .write_bytes == 73728 and .footprint_bytes == 77824 and .write_footprint_bytes == 73728 and
    .duration_ns == 3e9 and .unaligned == 1 and
    ."wap-lru" == {t_state: 9, t_read: 1, t_write: 16} and
    [.sizes[] | [.up_to_bytes, .reads, .writes]] == [[512, 1, 0], [8192, 0, 1], [65536, 0, 1]]'
expect_match "the text" 'Writes +2 \(72 KiB\)' "$(nandu trace info "$samples/msr.csv")"

generate() {
    nandu trace gen --pattern zipf --span 1GiB --requests 8000 --size 8KiB --interval 3us "$@"
}
generate >plain.iolog
generate --format ascii >plain.ascii
generate --seed 1 | cmp - plain.iolog
! generate --seed 2 | cmp -s - plain.iolog || fail "the seed changes nothing"
nandu trace convert plain.ascii | cmp - plain.iolog
nandu trace convert --to ascii plain.iolog | cmp - plain.ascii
expect_failure 2 "is an input too" nandu trace convert plain.ascii -o ./plain.ascii
expect_failure 2 "--span must hold" nandu trace gen --span 1KiB
expect_failure 1 "cannot write" nandu trace convert plain.ascii -o /dev/full

# A conversion that fails must not cost the file that was there, nor leave half a trace.
echo precious >kept
printf 'fio version 3 iolog\n0 f read 0 512\n0 f trim 0 512\n' >trim.iolog
expect_failure 2 "trim.iolog:3: .*cannot hold a trim" nandu trace convert --to ascii trim.iolog -o kept
expect_equal "the file" precious "$(cat kept*)"

for packer in gzip bzip2 xz zstd zip; do
    if [[ $packer == zip ]]; then
        zip -q - plain.ascii >packed
    else
        $packer -c plain.ascii >packed
    fi
    nandu trace convert packed | cmp - plain.iolog
    nandu trace convert - < <(cat packed) | cmp - plain.iolog
    head -c $(($(stat -c %s packed) * 3 / 4)) packed >short
    expect_failure 2 "short: the file is cut off" nandu trace info --skip-bad short
    # All the data is there, and only a checksum or the like is missing.
    head -c -3 packed >short
    [[ $packer == zip ]] || expect_failure 2 "short: the file is cut off" nandu trace info short
done
zip -q both.zip plain.ascii plain.iolog
expect_failure 2 "several files" nandu trace info both.zip
expect_failure 2 "missing: cannot open" nandu trace info missing
