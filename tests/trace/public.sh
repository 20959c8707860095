#!/bin/bash
# Real public traces, which are not ours to ship: each is detected, adds up, and runs.
source "$(dirname "$0")/../guest/lib.sh"

shared=$source_root/../shared
if [[ ! -r $shared/expected/traces.tsv ]]; then
    echo "skipped: the public traces are not in $shared"
    exit 77
fi

totals='[.reads, .writes, .read_bytes, .write_bytes] | @tsv'
tail -qn +2 "$shared"/expected/{,nexus/}traces.tsv | while IFS=$'\t' read -r file format expected; do
    nandu trace info --json "$shared/traces/$file" >info.json
    expect_equal "$file" "$format $expected" "$(jq -r ".format + \" \" + ($totals)" info.json)"
    nandu sim -c wap-paper --set ftl.mapping=page --json "$shared/traces/$file" >sim.json
    expect_equal "$file in sim" "$expected" "$(jq -r ".host | $totals" sim.json)"
    expect_counters_reconcile sim.json
done

nandu sim -c femu --json "$shared/traces/P3.lis.zst" >sim.json
expect_json sim.json '.trace.format == "arc" and .host.read_pages == 3912296'
for file in cs multi2; do
    nandu sim --json "$shared/traces/$file.trace.gz" >sim.json
    pages=$(zgrep -c '^[0-9]' "$shared/traces/$file.trace.gz")
    expect_json sim.json ".trace.format == \"pages\" and .host.read_pages == $pages"
done

nandu sim -c hybrid --prefill 100 --json "$shared/traces/cloudPhysicsIO.csv" >sim.json
expect_counters_reconcile sim.json
