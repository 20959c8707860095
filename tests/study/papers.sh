#!/bin/bash
# tools/reproduce-papers on a user's folder: what it takes, and that its table is of its runs.
source "$(dirname "$0")/lib.sh"

export NANDU=$nandu_program
reproduce=$source_root/tools/reproduce-papers

mkdir 'my traces'
mv zipf.iolog 'my traces/-a trace'
nandu trace gen --requests 100 >'my traces/short'
echo 'Not a trace.' >'my traces/README'

"$reproduce" -o results 'my traces' >claims 2>errors || fail "it failed: $(<errors)"
expect_match "what is left out" 'README: this is not a trace.*short writes less' "$(<errors)"
cmp claims results/claims.md
expect_equal "claims with no figure" "" "$(grep -E 'none \||\|  \|$' <(cut -d'|' -f4- claims) || true)"
expect_equal "charts" 14 "$(find results -name '*.svg' -size +0 | wc -l)"

footprint=$(nandu trace info --json 'my traces/-a trace' | jq .footprint_bytes)
expect_json results/abm-50.json '.runs | length == 9' \
    ".runs | all($footprint / 2 - .config.buffer.size | . >= 0 and . < 4096)" \
    '.runs | all(.nand.erase_max > 1)'
saving=$(jq '100 - 100 * .runs[3].energy.total_j / .runs[0].energy.total_j | round' results/wap-lru-10.json)
expect_match "a claim" "energy against LRU [|][^|]*[|] [*][*]−$saving%" "$(<claims)"

printf '%s\n' '[nand]' channels=1 dies=2 pages=16 page_size=16KiB '[ftl]' unit=4KiB >'my drive'
"$reproduce" -c 'my drive' -o own 'my traces' >claims 2>errors || fail "it failed: $(<errors)"
for experiment in wap-lru abm ap; do
    expect_json "own/$experiment-10.json" '.runs | all(.config | .nand.blocks == 256 and .nand.dies == 2 and .ftl.mapping == "page")'
done

expect_failure 2 'gone' "$reproduce" -c gone 'my traces'
expect_failure 2 'no trace or folder gone' "$reproduce" gone
expect_failure 1 'none of the traces' "$reproduce" -o results 'my traces/short'
