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

nandu trace info --json --time-unit .5ms "$samples/spc.csv" >info.json
expect_json info.json '.duration_ns == 1.5e6'

# notes COMMAND...: what it prints on standard error.
notes() {
    { "$@" >/dev/null; } 2>&1
}
expect_equal "notes on joined iologs" "" "$(cat plain.iolog plain.iolog | notes nandu trace info -)"
expect_match "joined traces" "steps back by up to 24 ms" \
    "$(cat plain.ascii plain.ascii | notes nandu trace info -)"
expect_match "a trace with no times" "at time 0" "$(notes nandu trace convert "$samples/arc.txt")"

# One issue event, of a read of one sector.
printf '\7tae%020d\0\2\0\0\7\0\1\0%016d' 0 0 | tr 0 '\0' >sda.blktrace.0
expect_equal "notes on the only CPU" "" "$(notes nandu trace info sda.blktrace.0)"
cp sda.blktrace.{0,1}
for cpu in 0 1; do
    expect_match "one CPU of two" "just one CPU" "$(notes nandu trace info sda.blktrace.$cpu)"
done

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

# Joined archives are read in turn, and a damaged second one is not taken for the end.
for packer in gzip bzip2 xz zstd; do
    head -n 5000 plain.ascii | $packer >first
    tail -n +5001 plain.ascii | $packer >second
    cat first second >packed
    nandu trace convert packed | cmp - plain.iolog
    cat first <(tail -c +2 second) >damaged
    expect_failure 2 "damaged: the file is cut off or damaged" nandu trace info damaged
    expect_failure 2 "cut off or damaged" nandu trace info - <damaged
done

# Only gzip's checksum can tell that these are not what was packed.
tar -cf plain.tar plain.ascii
for content in plain.ascii plain.tar; do
    gzip -c $content >packed
    cat packed <(head -c 100 /dev/zero) | nandu trace convert - | cmp - plain.iolog
    cat <(head -c -8 packed) <(printf sums) <(tail -c 4 packed) >damaged
    expect_failure 2 "damaged \(incorrect data check" nandu trace info damaged
done

zip -q both.zip plain.ascii plain.iolog
expect_failure 2 "several files" nandu trace info both.zip
expect_failure 2 "missing: cannot open" nandu trace info missing
