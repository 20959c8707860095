#!/bin/bash
# What `nandu vm` promises about its command: arguments, streams, status and the shared folder.
source "$(dirname "$0")/lib.sh"

# shellcheck disable=SC2016 # none of these may be expanded
awkward=('' 'two  words' "it's" '"quoted"' '$HOME `id` *' $'new\nline' "back\\" 'naïve' --help -c)

echo_everything() {
    printf '%s\0' "$@" >arguments
    cat
    echo complaint >/dev/stderr
    nandu --version >version
    mke2fs -V 2>mke2fs-version
    # Neither may hold the guest up, and the second must not inherit an ignored SIGINT.
    sleep 1000 &
    bash -c 'kill -INT $$; exec sleep 1000' || exit 42
}

test_command() {
    local status=0
    head -c 1000000 /dev/urandom >input
    nandu vm --null-drive 1GiB -- bash -c "$(declare -f echo_everything); echo_everything \"\$@\"" \
        bash "${awkward[@]}" <input >output 2>errors || status=$?
    # A busy host, or the first boot on one, may get a note.
    expect_equal stderr complaint "$(grep -vE '^nandu: (still waiting|no guest came)' errors)"
    expect_equal status 42 "$status"
    cmp input output
    printf '%s\0' "${awkward[@]}" | cmp - arguments
    expect_equal "nandu in the guest" "$(nandu --version)" "$(<version)"
    expect_match "mke2fs in the guest" EXT2FS "$(<mke2fs-version)"
}

# script(1) gives nandu a terminal. Ctrl-C must reach the guest's job, not end nandu.
# shellcheck disable=SC2016,SC2094 # other shells expand these; typing follows the screen
test_shell() {
    local status=0
    {
        echo 'tty >terminal; nproc >cpus; sh -c "touch sleeping; exec sleep 1000"'
        await "the guest's shell" test -e sleeping
        printf '\003'
        await "the prompt after Ctrl-C" grep -q '\^C' screen
        echo 'exit 7'
        await "the end of the shell" test -s modes-after
    } | script -qec 'stty -g >modes-before; nandu vm --null-drive 1GiB --cpus 2; status=$?
        stty -g >modes-after; exit $status' /dev/null >screen || status=$?
    expect_equal "status of the shell" 7 "$status"
    expect_equal "the shell's terminal" /dev/hvc0 "$(<terminal)"
    expect_equal CPUs 2 "$(<cpus)"
    cmp modes-before modes-after
}

test_refusals() {
    expect_failure 2 'no drive is served at nowhere' nandu vm --socket nowhere -- true
    expect_failure 2 '--image cannot go with it' nandu vm --socket s --image i -- true
    expect_failure 2 '--set cannot go with it' nandu vm --null-drive 1GiB --set a.b=c -- true
    expect_failure 2 '--memory.*512' nandu vm --memory 1MiB -- true
    expect_failure 2 '--accel.*kvm' nandu vm --accel fast -- true
    expect_failure 2 "--with: 'Fio' cannot be" nandu vm --with jq,Fio -- true
    expect_failure 2 "--with: a package's name is missing" nandu vm --with jq, -- true
    expect_failure 2 '--with cannot go with --host-root' nandu vm --with jq --host-root -- true
    expect_failure 2 '--kernel: cannot read nowhere' nandu vm --kernel nowhere -- true
    expect_failure 2 'neither a bzImage nor a vmlinux' nandu vm --kernel /bin/sh --image i -- true
    expect_failure 2 'give --kernel too' nandu vm --modules . -- true
    expect_equal "what the refusals leave" "" "$(ls -A)"
}

test_failed_download() {
    expect_failure 1 'could not download.*NANDU_DEBIAN_MIRROR' env NANDU_CACHE=cache \
        NANDU_DEBIAN_MIRROR="file:$scratch/no-mirror" nandu vm --null-drive 1GiB -- true
    expect_equal "what a failed download leaves" lock "$(ls cache)"

    mkdir bare
    ln -s "$(command -v bash)" "$(command -v uname)" bare/
    expect_failure 1 'needs apt-get; install the package apt' \
        env NANDU_CACHE=cache PATH="$scratch/bare" "$nandu_program" vm --null-drive 1GiB -- true
}

# A folder whose name is as awkward as the arguments.
mkdir "a, b's \$folder"
cd "a, b's \$folder" || exit
test_refusals
(cd .. && test_failed_download)
test_command
test_shell
