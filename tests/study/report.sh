#!/bin/bash
# nandu report, and the commands that compare prints for a cluster.
source "$(dirname "$0")/lib.sh"

# shellcheck disable=SC2016 # the name is meant to look like a command
awkward='-it'\''s $(touch made) `touch made`; *.iolog'
cp -- uniform.iolog "$awkward"
study=("${drive[@]}" --vary 'buffer.policy=lru,fab,wap-lru' --baseline fab -- zipf.iolog "$awkward")

check_cluster() {
    nandu compare --commands "${study[@]}" >commands
    expect_equal "commands" 6 "$(wc -l <commands)"
    local number=0 command
    while IFS= read -r command; do
        number=$((number + 1))
        sh -c "$command" >"$number.json"
    done <commands
    [[ ! -e made ]] || fail "a name ran as a command"

    nandu compare --json --html whole.html "${study[@]}" >whole.json
    expect_equal "merged runs" "$(<whole.json)" "$(nandu report --json --html merged.html {6..1}.json)"
    cmp whole.html merged.html
    nandu compare "${study[@]}" >table
    expect_equal "runs in one stream" "$(<table)" "$(cat {4,2,6,1,3,5}.json | nandu report -)"
    expect_equal "repeated runs" "$(<table)" "$(nandu report whole.json 2.json)"
    nandu compare "${drive[@]}" --vary buffer.policy=fab,arc --json zipf.iolog >other.json
    expect_equal "studies that share a run" "lru fab wap-lru arc" \
        "$(nandu report --csv whole.json other.json | grep ^zipf | cut -d, -f2 | xargs)"
    expect_match "another baseline" $'\nlru \\* ' "$(nandu report --baseline buffer.policy=lru whole.json)"
    expect_failure 2 'give --html to .nandu report' nandu compare --commands --html page.html zipf.iolog
    expect_failure 2 'line break' nandu compare --commands $'two\nlines'
}

check_saved_forms() {
    sed 's/$/\r/' whole.json | iconv -t UTF-16 >windows.json
    expect_equal "UTF-16 and CRLF" "$(<table)" "$(nandu report windows.json)"
    expect_equal "one line" "$(<table)" "$(jq -c . whole.json | nandu report -)"

    nandu sim "${drive[@]}" --json zipf.iolog >first.json
    nandu sim "${drive[@]}" --set ftl.gc=fifo --json zipf.iolog >second.json
    expect_match "runs of sim" $'\nfile .*\nfirst.json \\* .*\nsecond.json .*x' \
        "$(nandu report --html sims.html first.json second.json)"
    expect_match "runs of sim in one file" $'\n-, 1 \\* .*\n-, 2 ' \
        "$(cat first.json second.json | nandu report -)"
}

check_different_studies() {
    local traces=(zipf.iolog uniform.iolog)
    nandu compare "${drive[@]}" --vary qd=1,8 --json "${traces[@]}" >depths.json
    nandu compare "${drive[@]}" --vary warmup=1,8 --json "${traces[@]}" >warmups.json
    expect_match "means of different keys" $'Mean over.*\n1 \\* .*\n8 .*\nwarmup=1 .*\nwarmup=8 ' \
        "$(nandu report depths.json warmups.json)"

    nandu compare "${drive[@]}" --vary qd=1 --vary warmup=1 --json zipf.iolog >one.json
    nandu compare "${drive[@]}" --vary warmup=1 --vary qd=1 --json zipf.iolog >swapped.json
    expect_equal "keys in another order" "$(nandu report one.json)" "$(nandu report one.json swapped.json)"

    nandu sim "${drive[@]}" --json uniform.iolog >third.json
    nandu report --json first.json second.json third.json >apart.json
    expect_json apart.json '.means == []'
}

check_gaps() {
    expect_failure 1 'wap-lru .*these are missing: 2 5' nandu report {1,3,4,6}.json
    head -c 3000 2.json >cut.json
    : >empty.json
    expect_failure 1 'cut.json: the file is cut off.*empty.json: it holds no run.*wap-lru' \
        nandu report cut.json empty.json whole.json
    expect_failure 2 'zipf.iolog: line 1: this is not JSON' nandu report zipf.iolog
    expect_failure 2 'not from .nandu compare' nandu report - <<<'{"runs": [3]}'
    expect_failure 2 'gone.json: cannot open' nandu report gone.json
    expect_failure 2 'is an input too' nandu report --html whole.json whole.json
}

# A file that was edited by hand may hold anything anywhere.
check_odd_values() {
    local odd
    for odd in null '"text"' -1 0 1e308 '[]' '{}'; do
        jq --argjson odd "$odd" '.runs[1:][] |= (.vary[] = $odd | .detail[][][0, -1] = $odd) |
            .runs[2] |= ((.detail[], .config, .nand[], .energy[], .notes) = $odd)' \
            whole.json >odd.json
        nandu report --html odd.html --svg odd.svg odd.json >odd.txt 2>&1 ||
            expect_match "the only complaint" 'missing' "$(<odd.txt)"
        expect_equal "numbers that are none, from $odd" "" "$(grep -ihwE 'nan|inf' odd.{html,svg,txt} || true)"
    done
}

check_cluster
check_saved_forms
check_different_studies
check_gaps
check_odd_values
