#!/bin/bash
# Starts a job in kubectl's current namespace, or with --render prints its manifests.
# Run again, it leaves the job as it is, but for the number of workers.
set -euo pipefail

action=(apply -k)
if [[ ${1:-} == --render ]]; then
    action=(kustomize)
    shift
fi
if (($# < 3 || $# > 4)); then
    echo "usage: $0 [--render] IMAGE CLAIM INPUT [WORKERS]" >&2
    echo "  INPUT is a path within the PersistentVolumeClaim CLAIM" >&2
    exit 2
fi
image=$1 claim=$2 input=$3 workers=${4:-}

overlay=$(mktemp -d)
trap 'rm -r "$overlay"' EXIT
cp -r "$(dirname "$0")/base" "$overlay/"

# Prints part of what the cluster has, or nothing if it lacks that: existing PATH OBJECT...
existing() {
    [[ ${action[0]} == kustomize ]] || kubectl get "${@:2}" --ignore-not-found --output "jsonpath={$1}"
}

# A new token would restart the workers, and lock a running coordinator out.
secrets=$(existing ..secretName job/mlcs-coordinator statefulset/mlcs-worker)
if [[ -n $secrets ]]; then
    existing .data.token "secret/${secrets%% *}" | base64 --decode >"$overlay/token"
fi
[[ -s $overlay/token ]] || od -An -N32 -tx1 /dev/urandom | tr -d ' \n' >"$overlay/token"
[[ -n $workers ]] || workers=$(existing .spec.replicas statefulset/mlcs-worker)

cat >"$overlay/kustomization.yaml" <<EOF
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [base]
secretGenerator:
  - {name: mlcs-token, files: [token], options: {labels: {app.kubernetes.io/name: mlcs}}}
patches: [{path: workers.yaml}, {path: coordinator.yaml}]
EOF
cat >"$overlay/workers.yaml" <<EOF
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: mlcs-worker}
spec:
  replicas: ${workers:-4}
  template:
    spec:
      containers: [{name: worker, image: '$image'}]
EOF
cat >"$overlay/coordinator.yaml" <<EOF
apiVersion: batch/v1
kind: Job
metadata: {name: mlcs-coordinator}
spec:
  template:
    spec:
      containers: [{name: coordinator, image: '$image', env: [{name: MLCS_INPUT, value: '${input//\'/\'\'}'}]}]
      volumes: [{name: data, persistentVolumeClaim: {claimName: '$claim'}}]
EOF
kubectl "${action[@]}" "$overlay"
