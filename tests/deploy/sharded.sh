#!/bin/bash
# Pipes windows into a coordinator that is far too small for them, beside eight capped workers, and
# kills one of those on the way. The answer must be that of an embedded run.
#
#   tests/deploy/sharded.sh [COUNT [WORKER-CAP [COORDINATOR-CAP]]]
#
# If MLCS_EVOLVE names a file with one genome, the input is its descendants, with rare differences undone.
set -euo pipefail
source tests/deploy/common.sh

count=${1:-2000000} worker_cap=${2:-80m} coordinator_cap=${3:-64m}
name=mlcs-sharded-$$ image=${MLCS_IMAGE:-mlcs} containers=()
trap 'docker rm --force --volumes "${containers[@]}" >/dev/null; docker network rm "$name" >/dev/null; rm -r "$work"' EXIT

if [[ ${MLCS_EVOLVE:-} ]]; then
    kind=genomes shape=(--evolve "$MLCS_EVOLVE") flags=(--format json --genomes --min-frequency 0.1%)
else
    kind=windows shape=(${MLCS_GENOME:+--genome "$MLCS_GENOME"} -n "${MLCS_LENGTH:-80}" --format lines) flags=(--format json)
fi

sequences() {
    "$bin/coordinator" generate -d "$count" "${shape[@]}"
}

# Creates a container: create CAP DOCKER-ARGUMENTS...
create() {
    containers+=("$(docker create --network "$name" --env "MLCS_TOKEN=$name" --memory "$1" --memory-swap "$1" "${@:2}")")
}

sequences | "$bin/coordinator" -q "${flags[@]}" -o "$work/expected.json" -
docker network create --internal "$name" >/dev/null
for _ in {1..8}; do
    create "$worker_cap" --network-alias worker "$image" worker -j 1 --listen 0.0.0.0:7464
done
docker start "${containers[@]}" >/dev/null
echo worker >"$work/hosts.txt"
create "$coordinator_cap" --interactive --volume "$work/hosts.txt:/hosts.txt:ro" "$image" \
    coordinator --workers /hosts.txt --min-workers 8 "${flags[@]}" -

sequences | docker start --attach --interactive "${containers[-1]}" >"$work/result.json" 2>"$work/log" &
solving=$!
until grep -q 'the input is held' "$work/log" || ! kill -0 "$solving" 2>/dev/null; do sleep 0.01; done
docker kill "${containers[0]}" >/dev/null
wait "$solving" || fail "$(cat "$work/log")"
grep -q 'part of the input to others' "$work/log" || fail "the worker was not missed: $(cat "$work/log")"
same_answer "$work/result.json"
echo "sharded: $count $kind, one of eight workers killed: $(field "$work/result.json" '{
    length, optimal, count, seconds: (.stats.seconds | {read, total}),
    coordinator_mb: (.stats.peak_memory_bytes / 1e6 | round),
    worker_mb: ([.stats.workers[].peak_memory_bytes] | max / 1e6 | round)}')"
echo "embedded: $(field "$work/expected.json" '.stats | {seconds: .seconds.total, mb: (.peak_memory_bytes / 1e6 | round)}')"
