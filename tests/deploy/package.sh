#!/bin/bash
# Installs both programs outside the checkout, from the packaged crates and from a git URL, and
# solves the README's example with each, embedded and on a worker. The git URL gives the last commit.
set -euo pipefail
source tests/deploy/common.sh

root=$PWD
worker=''
trap 'kill $worker 2>/dev/null || true; rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
"$bin/coordinator" -q --format json -o "$work/expected.json" docs/example.fa

solve_example() {
    "$1/bin/worker" --listen 127.0.0.1:0 2>"$1/log" &
    worker=$!
    wait_for grep -q 'listening on' "$1/log"
    awk '{ print $4; exit }' "$1/log" >"$1/hosts"
    "$1/bin/coordinator" -q --format json -o "$1/embedded.json" "$root/docs/example.fa"
    "$1/bin/coordinator" -q --format json -o "$1/remote.json" --workers "$1/hosts" --distribute always \
        "$root/docs/example.fa"
    kill "$worker"
    same_answer "$1/embedded.json"
    same_answer "$1/remote.json"
    (($(field "$1/remote.json" '.stats.workers[0].points') > 0)) || fail "the worker did nothing"
}

# Unoptimised builds show the same, in a fraction of the time.
export CARGO_PROFILE_DEV_DEBUG=false
# Installing builds each packaged crate, so Cargo need not build them first too.
rm -f "$CARGO_TARGET_DIR"/package/mlcs-*.crate
cargo package --quiet --locked --allow-dirty --no-verify --package=mlcs-{common,proto,coordinator,worker}
cd "$work"
patches=()
for crate in "$CARGO_TARGET_DIR"/package/mlcs-{common,proto}-*.crate; do
    folder=$(basename "$crate" .crate)
    tar xzf "$crate"
    patches+=(--config "patch.crates-io.${folder%-*}.path='$work/$folder'")
done
for crate in "$CARGO_TARGET_DIR"/package/mlcs-{coordinator,worker}-*.crate; do
    tar xzf "$crate"
    cargo install --quiet --debug --locked --root from-crates --path "$(basename "$crate" .crate)" "${patches[@]}"
done
solve_example from-crates
cargo install --quiet --debug --locked --root from-git --git "file://$root" mlcs-coordinator mlcs-worker \
    --config 'profile.dev.package.mlcs-common.opt-level=0'
solve_example from-git
echo "package: both programs install from their crates and from git, and solve the example"
