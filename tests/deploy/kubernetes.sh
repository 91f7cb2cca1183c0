#!/bin/bash
# Validates the rendered manifests. With --run it also takes jobs through their lives on a real control
# plane, which needs Docker, the image MLCS_IMAGE, and etcd and the programs of Kubernetes on PATH.
set -euo pipefail
source tests/deploy/common.sh
trap 'rm -rf "$work"' EXIT
scripts=deploy/kubernetes

"$scripts/submit.sh" --render "${MLCS_IMAGE:-mlcs}" reads input.fa 2 >"$work/all.yaml"
kubernetes-validate --strict "$work/all.yaml" | tee "$work/validation"
[[ $(grep -c '^INFO .* passed for resource' "$work/validation") == "$(grep -c '^kind:' "$work/all.yaml")" ]] ||
    fail "not every manifest was validated"
[[ ${1:-} == --run ]] || exit 0

source tests/deploy/control-plane.sh
trap 'status=$?; ((status == 0)) || tail -n 8 "$work"/{*.log,logs/*} || true; stop_cluster; rm -rf "$work"' EXIT
start_cluster
source deploy/kubernetes/common.sh

kubectl create --filename - >/dev/null <<EOF
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: reads}
spec: {accessModes: [ReadOnlyMany], resources: {requests: {storage: 1Gi}}}
EOF
mkdir "$work/claims/reads"
make_input -d 5 -n 200
install -m 644 "$work/input.fa" "$work/claims/reads/"
"$bin/coordinator" generate -d 30 -n 400 >"$work/claims/reads/endless.fa"

submit() { "$scripts/submit.sh" "$MLCS_IMAGE" reads "$@" >"$work/submit.log" 2>&1; }
fetches() {
    local status=0
    "$scripts/fetch.sh" >"$work/result.json" 2>"$work/fetch.log" || status=$?
    [[ $status == "$1" ]] && { [[ -z ${2:-} ]] || grep -q "$2" "$work/fetch.log"; }
}
is() { [[ $(job_state) == "$1" ]]; }
has_no_workers() { [[ -z $(kubectl get pods --selector app.kubernetes.io/component=worker --output name) ]]; }
coordinator_says() { kubectl logs "$(coordinator_pods status.phase!=Pending | tail -n 1)" 2>&1 | grep "$1" >/dev/null; }

fetches 1 'no job has been submitted' || fail "fetch.sh did not say that there is no job"

# A job waits for a worker that starts late, and then frees them all.
touch "$work/hold/mlcs-worker-1"
submit input.fa 2
[[ -n $(coordinator_pods status.phase=Running) ]] || fail "submit.sh returned before there was a log"
wait_for grep -qs 'job begun' "$work/logs/mlcs-worker-0"
fetches 1 'nothing to show yet' || fail "fetch.sh did not say that the job has no result yet"
is running || fail "the job started without its second worker"
rm "$work/hold/mlcs-worker-1"
wait_for is complete
wait_for has_no_workers
fetches 0 || fail "fetch.sh did not give the result"
same_answer "$work/result.json"
[[ $(field "$work/result.json" '.stats.workers | length') == 2 ]] || fail "the job did not have both workers"

# The next job fails, and the result of the first is not taken for its own.
submit absent.fa 1
wait_for is failed
fetches 1 'absent.fa: cannot open it' || fail "fetch.sh did not say why the job failed"
[[ ! -s $work/result.json ]] || fail "fetch.sh printed the result of another job"
wait_for has_no_workers

# A long job can be asked, given more workers and evicted, and keeps other jobs out.
submit endless.fa
wait_for fetches 3 'is running'
if submit input.fa || ! grep -q 'another job runs' "$work/submit.log"; then fail "a second job was not refused"; fi
submit endless.fa 2
wait_for coordinator_says 'has joined'
evicted=$(coordinator_pods status.phase=Running | cut -d / -f 2)
jq --null-input --arg name "$evicted" '{apiVersion: "policy/v1", kind: "Eviction", metadata: {$name}}' |
    kubectl create --raw "/api/v1/namespaces/default/pods/$evicted/eviction" --filename - >/dev/null
wait_for coordinator_says 'resuming from the checkpoint'
[[ -z $(get job/mlcs-coordinator '{.status.failed}') ]] || fail "an eviction was counted as a failure"

left() { kubectl get all,networkpolicy,configmap,secret,role,rolebinding,serviceaccount,pvc --output name | grep mlcs || true; }
"$scripts/clean.sh" >/dev/null
[[ $(left) == persistentvolumeclaim/mlcs-state ]] || fail "clean.sh left $(left)"
fetches 3 || fail "the best result did not outlast clean.sh"
[[ $(field "$work/result.json" '[.stats.resumed, .sequences]') == '[true,30]' ]] || fail "that is not the result of the last job"
"$scripts/clean.sh" --all >/dev/null
[[ -z $(left) ]] || fail "clean.sh --all left $(left)"
echo "kubernetes: jobs waited for workers, failed, were evicted and resumed, and freed what they held"
