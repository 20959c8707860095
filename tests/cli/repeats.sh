#!/bin/bash
# An option that is given twice adds up, or a note says which one counts.
source "$(dirname "$0")/../guest/lib.sh"

notes() {
    { nandu "$@" 2>&1 >/dev/null || true; } | { grep 'counts, not' || true; }
}

# Prints "COMMAND|OPTION|HELP" for each option that takes a value, from the reference.
each_option() {
    nandu manual commands | awk '
        /^## nandu / { command = substr($0, 10) }
        /^`nandu .*\[DRIVE\]/ { for (name in drive) print command "|" name "|" drive[name] }
        /^\| `(-., )?--[a-z-]+ / {
            match($0, /--[a-z-]+/)
            name = substr($0, RSTART, RLENGTH)
            if (command) print command "|" name "|" $0; else drive[name] = $0
        }'
}

checked=0
while IFS='|' read -r command option help; do
    expected="nandu: $option is given more than once: 'b=2' counts, not 'a=1'"
    [[ $help != *[Rr]"epeat it"* ]] || expected=
    read -ra words <<<"$command"
    # The unknown option keeps the command from running.
    expect_equal "$command $option" "$expected" "$(notes "${words[@]}" "$option" a=1 "$option=b=2" --stop)"
    checked=$((checked + 1))
done < <(each_option)
((checked > 60)) || fail "only $checked options were found"

expect_equal "the same twice" "" "$(notes config --json --json --prefill 5 --prefill 5)"
expect_equal "one key twice" \
    "nandu: --set is given more than once: 'nand.dies=4' counts, not 'NAND.dies = 3'" \
    "$(notes config --set 'NAND.dies = 3' --set nand.planes=1 --set nand.dies=4)"
echo -e '[nand]\nchannels = 3' >three.ini
nandu config --json -c femu -c three.ini --set nand.dies=3 --set nand.planes=2 --set nand.dies=4 \
    >config.json 2>/dev/null
expect_json config.json '.config.nand | [.read_time, .channels, .dies, .planes] == [40000, 3, 4, 2]'

nandu trace gen --span 1MiB --writes 100 --requests 9 --requests 20 >some.iolog 2>/dev/null
study=(compare "${small_drive[@]}" --vary 'buffer.policy=lru,fab' --vary 'qd=1,2' some.iolog)
nandu "${study[@]}" --metric waf --metric host.writes --baseline fab --baseline qd=2 --json \
    >study.json 2>said.txt
expect_equal "notes on what adds up" "" "$(<said.txt)"
expect_json study.json '(.runs | length) == 4' '.baseline == {"buffer.policy": "fab", "qd": "2"}' \
    '.runs[0].metrics | keys == ["host.writes", "waf"] and ."host.writes" == 20'
expect_match "two baselines" "'fab' counts, not 'lru'" "$(notes "${study[@]}" --baseline lru --baseline fab)"
expect_equal "given and varied" "nandu: --vary buffer.policy counts, not --set buffer.policy=arc
nandu: --vary qd counts, not --qd 4" "$(notes "${study[@]}" --qd 4 --set buffer.policy=arc)"
expect_equal "what is passed on" "--warmup 2" \
    "$(nandu "${study[@]}" --warmup 1 --warmup 2 --commands 2>/dev/null | grep -o -- '--warmup .' | uniq)"
