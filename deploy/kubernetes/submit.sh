#!/bin/bash
# Starts a job in kubectl's current namespace, or with --render prints its manifests.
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
image=$1 claim=$2 input=$3 workers=${4:-4}

overlay=$(mktemp -d)
trap 'rm -r "$overlay"' EXIT
cp -r "$(dirname "$0")/base" "$overlay/"
od -An -N32 -tx1 /dev/urandom | tr -d ' \n' >"$overlay/token"

cat >"$overlay/kustomization.yaml" <<EOF
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [base]
secretGenerator:
  - {name: mlcs-token, files: [token]}
patches: [{path: workers.yaml}, {path: coordinator.yaml}]
EOF
cat >"$overlay/workers.yaml" <<EOF
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: mlcs-worker}
spec:
  replicas: $workers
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
