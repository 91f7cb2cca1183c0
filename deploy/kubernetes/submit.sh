#!/bin/bash
# Starts a job in kubectl's current namespace, or with --render prints its manifests.
# While that job runs, the same command only changes the number of workers.
#
#   MLCS_STATE  the checkpoint folder on the volume [one for each claim and input]
set -euo pipefail
here=$(dirname "$0")
# shellcheck source=deploy/kubernetes/common.sh
source "$here/common.sh"

renders=false
if [[ ${1:-} == --render ]]; then
    renders=true
    shift
fi
if (($# < 3 || $# > 4)) || [[ ! ${4:-1} =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 [--render] IMAGE CLAIM INPUT [WORKERS]" >&2
    echo "  INPUT is a path within the PersistentVolumeClaim CLAIM" >&2
    exit 2
fi
image=$1 claim=$2 input=$3 workers=${4:-}

random_hex() {
    od -An -N"$1" -tx1 /dev/urandom | tr -d ' \n'
}

change_running_job() {
    local pod=.spec.template.spec running
    running=$(get job/mlcs-coordinator "{$pod.containers[0].image} {$pod.volumes[?(@.name==\"data\")]..claimName} {$pod.containers[0].env[?(@.name==\"MLCS_INPUT\")].value}")
    [[ $running == "$image $claim $input" ]] ||
        fail "another job runs in this namespace ($running); wait for it, or end it with $here/clean.sh"
    [[ -n $workers ]] || return 0
    kubectl scale statefulset/mlcs-worker --replicas "$workers"
    [[ -z $(get configmap/mlcs-hosts '{.kind}') ]] ||
        kubectl patch configmap/mlcs-hosts --patch "{\"data\": {\"workers\": \"$workers\"}}"
}

if ! $renders; then
    state=$(job_state)
    if [[ $state == running ]]; then
        change_running_job
        exit
    fi
    [[ -n $workers ]] || workers=$(get configmap/mlcs-hosts '{.data.workers}')
    # A Job cannot be changed, so one that has ended makes way. Its result stays on the volume.
    "$here/clean.sh" >/dev/null
fi

overlay=$(mktemp -d)
trap 'rm -r "$overlay"' EXIT
cp -r "$here/base" "$overlay/"
random_hex 32 >"$overlay/token"
folder=${MLCS_STATE:-checkpoints-$(printf '%s/%s' "$claim" "$input" | cksum | cut -d ' ' -f 1)}
# A name of its own, so that no job's result is taken for another's.
result=result-$(date -u +%Y%m%d-%H%M%S)-$(random_hex 2).json

cat >"$overlay/kustomization.yaml" <<EOF
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [base]
secretGenerator:
  - {name: mlcs-token, files: [token], options: {labels: {app.kubernetes.io/name: mlcs}}}
configMapGenerator:
  - {name: mlcs-hosts, behavior: merge, literals: [workers=${workers:-4}], options: {disableNameSuffixHash: true}}
patches: [{path: job.yaml}]
EOF
cat >"$overlay/job.yaml" <<EOF
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: mlcs-worker}
spec:
  replicas: ${workers:-4}
  template:
    spec:
      containers: [{name: worker, image: '$image'}]
---
apiVersion: batch/v1
kind: Job
metadata: {name: mlcs-coordinator}
spec:
  template:
    spec:
      containers:
        - name: coordinator
          image: '$image'
          env:
            - {name: MLCS_INPUT, value: '${input//\'/\'\'}'}
            - {name: MLCS_STATE, value: '$folder'}
            - {name: MLCS_RESULT, value: '$result'}
      volumes: [{name: data, persistentVolumeClaim: {claimName: '$claim'}}]
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: mlcs-state
  annotations: {mlcs-image: '$image', mlcs-checkpoints: '$folder', mlcs-result: '$result'}
EOF
if $renders; then
    kubectl kustomize "$overlay"
    exit
fi
kubectl apply --kustomize "$overlay"

echo "mlcs: waiting for the coordinator to start; Ctrl-C ends only this wait" >&2
for _ in {1..300}; do
    [[ -z $(coordinator_pods status.phase!=Pending) ]] || exit 0
    sleep 1
done
echo "mlcs: the job is submitted, but has no log yet; see kubectl describe pods --selector $coordinators" >&2
