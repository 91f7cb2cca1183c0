#!/bin/bash
# Ends the job in kubectl's current namespace, and removes all of it but the volume with the results and
# checkpoints. With --all, that goes too.
set -euo pipefail

if [[ $# != 0 && $* != --all ]]; then
    echo "usage: $0 [--all]" >&2
    exit 2
fi
ours=(--selector 'app.kubernetes.io/name in (mlcs,mlcs-release)')
kubectl delete job,statefulset,service,networkpolicy,configmap,secret,rolebinding,role,serviceaccount "${ours[@]}"
# This waits for them. A coordinator saves as it ends, and the next job must find its folder free.
kubectl delete pods "${ours[@]}"
(($# == 0)) || kubectl delete persistentvolumeclaim "${ours[@]}"
