#!/bin/bash
# Placement handles offline: from job files, from a recording's words, and for a trace's devices.
source "$(dirname "$0")/../guest/lib.sh"

# 64 MiB, with reclaim units of 768 KiB.
sim() {
    nandu sim -c fdp --set nand.channels=2 --set nand.dies=1 --set nand.blocks=100 \
        --set nand.pages=12 --set ftl.spare=15% --set buffer.size=512KiB --json "$@"
}

job() {
    printf '%s\n' '[global]' ioengine=io_uring_cmd rw=write bs=128k "$@" >job.fio
}

job io_size=200m fdp=1 '[short]' size=10% fdp_pli=1 '[long]' offset=10% size=90% plids=2
sim --prefill 100 job.fio >placed.json 2>notes
expect_json placed.json '.host.waf <= 1.05'
expect_equal "notes of a page cache that the engine lacks" "" "$(grep direct=1 notes || true)"
sim --prefill 100 --set fdp.handles=0 job.fio >mixed.json 2>notes
expect_json mixed.json '.host.waf > 1.3' 'has("fdp") | not'
expect_match "the note" "no placement handles, so fdp=1 changes nothing" "$(<notes)"
expect_failure 2 "job 'long': fdp_pli names handle 2, but the drive's go up to 1" \
    sim --set fdp.handles=2 job.fio

# Six writes fill a reclaim unit, so 18 fill three only if each handle gets just six.
filled() {
    job '[a]' number_ios=18 "$@"
    sim job.fio 2>notes | jq .fdp.units_filled
}
expect_equal "in turn" 3 "$(filled dataplacement=fdp fdp_pli=1,3-4)"
expect_equal "over all eight" 0 "$(filled fdp=1)"
expect_match "at random" '^[2-6]$' "$(filled fdp=1 fdp_pli_select=random number_ios=48)"
expect_equal "all to handle 0" 3 "$(filled fdp_pli=0-7)"
expect_match "the note" "has no fdp=1" "$(<notes)"

printf '%s\n' '0 7 0 8 0' '1 4 0 8 1' '2 9 0 8 0' '3 7 8 8 0' '4 4 0 8 0' >devices.txt
nandu trace convert --format ascii --device-handles devices.txt >devices.iolog 2>/dev/null
expect_equal "the handles" "4096 4096 1 4096 2" \
    "$(awk '/ (read|write) / {print $NF}' devices.iolog | xargs)"
expect_failure 2 "writes to more than 2 devices" \
    sim --set fdp.handles=2 --format ascii --device-handles devices.txt
sim --set fdp.handles=2 devices.iolog >few.json 2>/dev/null
expect_json few.json '.fdp.invalid_handles == 1'
expect_failure 2 "cannot hold a placement handle" nandu trace convert --to ascii devices.iolog
printf '%s\n' 'fio version 2 iolog' 'f write 0 4096 handle 65536' >bad.iolog
expect_failure 2 "a placement handle is at most 65535" sim --format fio bad.iolog
