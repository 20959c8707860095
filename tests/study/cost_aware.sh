#!/bin/bash
# What cost-aware learns over a real FTL, and that tools/rank-cost-aware tells of its runs.
source "$(dirname "$0")/../guest/lib.sh"

# iolog AWK_PROGRAM: the program calls put(operation, page).
iolog() {
    awk 'function put(operation, page) { print "d", operation, page * 4096, 4096 }
        BEGIN { print "fio version 2 iolog\nd add\nd open"; '"$1"'; print "d close" }'
}

drive=(-c hybrid --set nand.channels=4 --set nand.dies=1 --set nand.planes=1 --set nand.pages=64
    --set ftl.spare=15% --set ftl.background_gc=off --set nand.blocks=15 --precondition --qd 1)

# run TRACE MAPPING POLICY BUFFER [OPTION...]
run() {
    nandu sim "${drive[@]}" --set "ftl.mapping=$2" --set "buffer.policy=$3" --set "buffer.size=$4" \
        "${@:5}" --json "$1" >run.json 2>/dev/null
}

# A loop of twice the buffer never hits under LRU. At best, half of each later round does.
iolog 'for (i = 0; i < 20 * 512; i++) put("write", i % 512)' >loop
run loop page lru 1MiB
expect_json run.json '.buffer.hits == 0'
run loop page cost-aware 1MiB --set buffer.nvram=0%
expect_json run.json '.buffer.hits > 0.8 * 19 * 256'

# A buffer holds few blocks, so their tables have to learn the same loop from far fewer waits.
iolog 'for (i = 0; i < 10 * 3072; i++) put("write", i % 3072)' >block_loop
run block_loop block cost-aware 50%
expect_json run.json '.buffer.hits > 0.8 * 9 * 1536'

# The pages that it holds back for a round would pin their stale copies' blocks, were those not released.
iolog 'for (i = 0; i < 6 * 3000; i++) put("write", i % 3000)' >circle
run circle page lru 10%
flash_writes=$(jq .nand.programs run.json)
run circle page cost-aware 10%
expect_json run.json '.["cost-aware"].released > 0.5 * .buffer.writebacks' \
    '.ftl.meta_programs < 0.1 * .buffer.writebacks' ".nand.programs < $flash_writes"

# Without NVRAM nothing is released, and only the order of write-backs keeps two logs' blocks apart.
iolog 'for (i = 0; i < 48000; i += 16) for (j = 0; j < 32; j++)
    put("write", j < 16 ? (i + j) % 4096 : 4096 + (i + j - 16) % 16384)' >logs
without_nvram=(--set nand.blocks=95 --set buffer.nvram=0%)
run logs page lru 10% "${without_nvram[@]}"
copies=$(jq .ftl.gc_copies run.json)
run logs page cost-aware 10% "${without_nvram[@]}"
expect_json run.json '.["cost-aware"].released == 0' ".ftl.gc_copies < 0.6 * $copies"

# One page in each of 40 blocks, once: it learns that a log is not worth its merge, and pads.
iolog 'for (i = 0; i < 40; i++) put("write", i * 64 + 7)' >scattered
run scattered bast cost-aware 16KiB
expect_json run.json '.buffer.writebacks == 40 and .["cost-aware"].whole_blocks > 20' \
    '.buffer.padded == 63 * .["cost-aware"].whole_blocks'

# Three blocks that come back all the time get logs, which take some 60 pages for each merge.
iolog 'for (i = 0; i < 6000; i++) put("write", i % 3 * 64 + i * 7 % 61)' >returning
run returning bast cost-aware 16KiB
expect_json run.json '.nand.programs < 3 * 6000'

NANDU=$nandu_program "$source_root/tools/rank-cost-aware" scattered >table 2>/dev/null
expect_match 'the summary' '^6 cases: geometric mean' "$(tail -1 table)"
read -r _ _ _ rival ratio < <(grep 'bast *10%' table)
flash_time() {
    run scattered bast "$1" 10%
    jq '.nand | .reads * 40 + .programs * 200 + .erases * 2000' run.json
}
expect_equal 'the ratio' "$(awk "BEGIN { printf \"%.3f\", $(flash_time cost-aware) / $(flash_time "$rival") }")" "$ratio"
