#!/bin/bash
# Runs the Compose cluster on three workers that each have less memory than the job needs, then
# again while one container is killed, one paused and one cut off the network.
set -euo pipefail
source tests/deploy/common.sh

project=mlcs-test-$$
compose=(docker compose)
docker compose version >/dev/null 2>&1 || compose=(docker-compose)
# The hashed levels last long enough on a small input for the faults to strike.
cp deploy/compose/hosts.txt "$work/"
sed 's/.*--format=json/&\n      - --strategy=levels/' deploy/compose/compose.yaml >"$work/compose.yaml"
compose+=(-p "$project" -f "$work/compose.yaml")
cap=$((48 << 20))
export MLCS_TOKEN=test-$RANDOM MLCS_INPUT=$work/input.fa MLCS_WORKER_MEMORY=$cap MLCS_CHECKPOINT_EVERY=1s
down() {
    "${compose[@]}" down --volumes --remove-orphans --timeout 1 >/dev/null 2>&1
}
trap 'down; rm -r "$work"' EXIT

make_input -d 5 -n 200 --seed 1
"$bin/coordinator" -q --format json --strategy levels -o "$work/alone.json" "$work/input.fa"
(($(field "$work/alone.json" .stats.peak_memory_bytes) > cap)) || fail "the job fits in one worker"

start() {
    "${compose[@]}" up --detach >"$work/compose.log" 2>&1 || fail "$(cat "$work/compose.log")"
    coordinator=$("${compose[@]}" ps --all --quiet coordinator)
    mapfile -t workers < <("${compose[@]}" ps --quiet worker)
}

# Succeeds once the coordinator has logged a message at least so often.
logged() {
    (($(docker logs "$coordinator" 2>&1 | grep -c "$1") >= ${2:-1}))
}

finish() {
    local status
    status=$(timeout 300 docker wait "$coordinator")
    docker logs "$coordinator" >"$work/result.json"
    ((status == 0)) || fail "the coordinator exited with $status"
    same_answer "$work/result.json"
}

start
finish
[[ $(field "$work/result.json" '[.stats.workers[] | select(.points > 0 and .losses == 0)] | length') == 3 ]] ||
    fail "not all three workers did their part"
echo "compose: three workers capped at $cap bytes gave the right answer"
down

start
wait_for logged 'plan: levels'
# The paused worker holds the job up until the other faults are in place.
docker pause "${workers[0]}" >/dev/null
docker kill "${workers[1]}" >/dev/null
docker network disconnect "${project}_default" "${workers[2]}"
wait_for logged 'lost the worker' 3
docker unpause "${workers[0]}" >/dev/null
docker start "${workers[1]}" >/dev/null
finish
echo "compose: the job survived a killed, a paused and a disconnected container"
