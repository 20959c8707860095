#!/bin/bash
# nandu sim: its pacing and flags, and that its three outputs agree.
source "$(dirname "$0")/../guest/lib.sh"

small=(--set nand.channels=2 --set nand.dies=2 --set nand.planes=1 --set nand.blocks=64
    --set nand.pages=32 --set nand.page_size=4KiB --set ftl.spare=25% --set buffer.size=1MiB)

# run FILE [OPTION...] TRACE
run() {
    nandu sim --json "${@:2}" >"$1"
}

iolog() {
    printf '%s\n' 'fio version 3 iolog' "$@"
}

check_pacing() {
    iolog '0 f write 0 4096' '1000 f write 4096 4096' '5000 f read 0 4096' >three.iolog
    run timed.json -c femu three.iolog
    expect_json timed.json '.time.elapsed_ns == 5040000 and .write_latency.max_ns == 200000'
    run one.json -c femu --qd 1 three.iolog
    expect_json one.json '.time.elapsed_ns == 440000'
    nandu trace gen --pattern seq --writes 100 --requests 40 >forty.iolog
    run eight.json -c femu --qd 8 forty.iolog
    expect_json eight.json '.time.elapsed_ns == 5 * 200000'
    run warm.json -c femu --warmup 2 three.iolog
    expect_json warm.json '.host.writes == 0 and .host.reads == 1 and .time.elapsed_ns == 40000'
    expect_json warm.json '.method | .qd == 0 and .warmup == 2 and .prefill == 0 and .drain and
        [.precondition, .verify, .split] == [false, false, false]'
    expect_failure 2 "warm-up takes all" nandu sim -c femu --warmup 3 three.iolog
}

check_flags() {
    iolog '0 f write 0 65536' >large.iolog
    run whole.json "${small[@]}" --set host.max_transfer=16KiB large.iolog
    expect_json whole.json '.host.writes == 1 and .buffer.writebacks == 16'
    run split.json "${small[@]}" --set host.max_transfer=16KiB --split --no-drain large.iolog
    expect_json split.json '.host.writes == 4 and .host.write_pages == 16 and .nand.programs == 0'
    expect_match "the summary" '0 reads .* 1 write \(64 KiB\).* 16 misses' "$(nandu sim large.iolog)"
    iolog '0 f write 0 4096' '0 f sync 0 0' '0 f sync 0 0' >page.iolog
    expect_match "plurals" '2 flushes, .* 1 miss.  *1 write-back, .* 0 switches.* 1 program,' \
        "$(nandu sim page.iolog)"
    expect_match "--all" 'host.write_bytes +65536' "$(nandu sim --all large.iolog)"

    run profiled.json --set wap-lru.thresholds=profile --set wap-lru.t_read=5 large.iolog
    expect_json profiled.json '.config."wap-lru" | .t_state == 16 and .t_read == 5 and .t_write == 16'
    expect_failure 2 "reads the trace twice" nandu sim --set wap-lru.thresholds=profile - <large.iolog
}

check_fitting() {
    local far=$source_root/tests/trace/samples/msr.csv
    run packed.json "$far" 2>notes
    expect_match "the note" "packed" "$(<notes)"
    expect_json packed.json '.trace.fit == "packed" and .host.writes == 2 and .host.reads == 1'
    run wrapped.json --fit wrap - <"$far"
    expect_json wrapped.json '.trace.fit == "wrapped"'
    iolog '0 a read 0 512' '0 b read 0 512' | run wrapped.json --fit wrap - 2>notes
    expect_match "the note" "several devices" "$(<notes)"
    expect_json wrapped.json '.trace.fit == "wrapped"'
    expect_failure 2 "msr.csv:3: the request ends at 5 TiB" nandu sim --fit strict "$far"
    expect_failure 2 "a pipe cannot be packed" nandu sim - <"$far"
}

# Unaligned requests of every kind, enough to keep GC busy.
mixed_trace() {
    iolog
    awk 'BEGIN {
        split("read read write write write write trim sync", actions)
        for (i = 0; i < 6000; i++) {
            x = (x * 75 + 74) % 65537
            printf "%d f %s %d %d\n", i * 400, actions[x % 8 + 1], x * 349, 1 + x * 7 % 30000
        }
    }'
}

# Prints a CSV file as an array of objects.
csv_as_json() {
    jq -Rn '(input | split(",")) as $names | [inputs | split(",") | map(tonumber? // .) |
        [$names, .] | transpose | map({key: .[0], value: .[1]}) | from_entries]' "$1"
}

check_outputs() {
    mixed_trace >mixed.iolog
    local options=("${small[@]}" --prefill 100 --warmup 500)
    run summary.json "${options[@]}" --log log.csv --series series.csv mixed.iolog
    expect_counters_reconcile summary.json
    expect_json summary.json '.ftl.gc_runs > 0 and .host.trims > 0 and .host.flushes > 0' \
        '.method.prefill == 1'

    csv_as_json log.csv >log.json
    expect_match "the columns of release 1.0, in their places" \
        'host.write_pages,buffer.hits,.*,buffer.migrations,buffer.dram_pages,.*,ftl.gc_copies,ftl.wear_runs,.*,dies.multi_plane,energy.dram_j,.*,write_latency.max_ns,host.zeroed_bytes,' \
        "$(head -n 1 series.csv)"
    csv_as_json series.csv >series.json
    jq -s '{summary: .[0], log: .[1], series: .[2]}' summary.json log.json series.json >all.json
    # shellcheck disable=SC2016 # jq's variables
    expect_json all.json '.log | length == 5500 and all(.done_ns - .issued_ns == .latency_ns)' \
        '.summary as $s | .log | group_by(.operation) | map(length) ==
            [$s.host | .flushes, .reads, .trims, .writes]' \
        '. as {summary: $s, log: $log} | all("read", "write"; . as $kind |
            $log | map(select(.operation == $kind)) | $s[$kind + "_latency"] as $latency |
            (map(.bytes) | add) == $s.host[$kind + "_bytes"] and (map(.latency_ns) | sort |
                last == $latency.max_ns and (add / length | round) == $latency.mean_ns and
                (.[length * 0.99 - 1 | ceil] / $latency.p99_ns | . > 0.996 and . <= 1)))' \
        '.series | length >= 200 and length <= 400 and last.requests == 5500 and
            (map(.time_ns) | . == sort)' \
        '.summary as $s | .series | last | to_entries | map(select(.key | contains("."))) |
            length > 30 and all(.key as $key | .value == ($s | getpath($key | split("."))))'

    # Neither watching a run nor carrying its data changes what it does.
    run plain.json "${options[@]}" - <mixed.iolog
    run verified.json "${options[@]}" --verify mixed.iolog
    for file in plain.json verified.json; do
        diff <(jq 'del(.trace, .method)' summary.json) <(jq 'del(.trace, .method)' "$file")
    done
}

check_failures() {
    { iolog '0 f read 0 512' && echo '1 f read zero 512'; } >bad.iolog
    expect_failure 2 "bad.iolog:3: the offset 'zero'" nandu sim bad.iolog
    run skipped.json --skip-bad bad.iolog
    expect_json skipped.json '.trace.bad_lines == 1 and .host.reads == 1'

    nandu trace gen --span 20MiB --writes 100 --requests 100k >wearing.iolog
    expect_failure 1 "worn out.*with the rest unserved" \
        nandu sim "${small[@]}" --set nand.endurance=3 wearing.iolog
}

check_pacing
check_flags
check_fitting
check_outputs
check_failures
