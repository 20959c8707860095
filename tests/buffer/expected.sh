#!/bin/bash
# Usage: expected.sh NANDU buffer|nexus/buffer|arc-p3
# Replays public traces, and compares the counts with those of independent implementations.
# Both are in a folder `shared` beside the checkout; without it the test is skipped.
set -euo pipefail

nandu=$1
shared=$(dirname "$0")/../../../shared
table=$shared/expected/$2.tsv
if [[ ! -f $table ]]; then
    echo "skipped: there is no $table"
    exit 77
fi

rows=0 wrong=0

# expect TRACE SETTINGS FILTER COUNTS
expect() {
    local setting options=() counts
    for setting in $2; do
        options+=(--set "$setting")
    done
    counts=$("$nandu" sim -c wap-paper "${options[@]}" --json "$shared/traces/$1" | jq -r "$3")
    rows=$((rows + 1))
    if [[ $counts != "$4" ]]; then
        echo "$1 with $2: got $counts, expected $4"
        wrong=$((wrong + 1))
    fi
}

check_buffer_row() {
    local migrations='\(.migrations)'
    [[ $5 != - ]] || migrations=-
    expect "$1" "$2" ".buffer | \"\\(.hits) \\(.writebacks) $migrations\"" "$3 $4 $5"
}

while IFS=$'\t' read -ra row; do
    if [[ $2 == *buffer ]]; then
        check_buffer_row "${row[@]}"
    else
        expect P3.lis.zst "buffer.policy=${row[0]} buffer.size=$((row[1] * 4))KiB" .buffer.misses \
            "${row[2]}"
    fi
done < <(grep -v '^#' "$table" | tail -n +2)

echo "$((rows - wrong)) of $rows rows match"
((rows > 0 && wrong == 0))
