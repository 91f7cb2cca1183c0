# shellcheck shell=bash
# What the deployment tests share. They run from the root of the checkout, on the programs in dist/.

bin=$PWD/dist
if [[ ! -x $bin/coordinator ]]; then
    echo "dist/ has no programs; run deploy/docker/build-static.sh first" >&2
    exit 1
fi
work=$(mktemp -d)
chmod 755 "$work"

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Runs a command until it succeeds, for at most two minutes.
wait_for() {
    local deadline=$((SECONDS + 120))
    until "$@"; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*"
        sleep 0.2
    done
}

# Prints part of a JSON result: field FILE FILTER.
field() {
    jq -c "$2" "$1"
}

# Writes input.fa, windows of MLCS_GENOME or else random sequences, and solves it embedded.
make_input() {
    "$bin/coordinator" generate ${MLCS_GENOME:+--genome "$MLCS_GENOME"} "$@" -o "$work/input.fa"
    "$bin/coordinator" -q --format json -o "$work/expected.json" "$work/input.fa"
}

same_answer() {
    local answer='[.length, .count, .optimal, .solutions]'
    [[ $(field "$1" "$answer") == "$(field "$work/expected.json" "$answer")" ]] || fail "$1 has another answer"
}
