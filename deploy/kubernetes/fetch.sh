#!/bin/bash
# Prints the result of the latest job in kubectl's current namespace. It exits with 0 if that is final, with 3
# if it is the best so far, and with 1 if the job has failed or has no result.
set -euo pipefail
# shellcheck source=deploy/kubernetes/common.sh
source "$(dirname "$0")/common.sh"

state=$(job_state)
image=$(noted image) result=$(noted result) checkpoints=$(noted checkpoints)
[[ -n $image ]] || image=$(get job/mlcs-coordinator '{.spec.template.spec.containers[0].image}')
[[ -n $image ]] || fail "no job has been submitted in this namespace"

if [[ $state == failed ]]; then
    last=$(coordinator_pods status.phase=Failed | tail -n 1)
    [[ -z $last ]] || kubectl logs --tail 5 "$last" >&2 || true
fi

pod='' helper=''
shown=$(mktemp)
trap 'rm -f "$shown" "$shown.log"; [[ -z $helper ]] || kubectl delete "pod/$helper" --ignore-not-found --wait=false >/dev/null' EXIT
if [[ $state == running ]]; then
    # The volume may be bound to the coordinator's node.
    pod=$(coordinator_pods status.phase=Running | tail -n 1)
    [[ -n $pod ]] || fail "the job is waiting for its coordinator to start, and has nothing to show yet"
else
    helper=mlcs-fetch-$RANDOM
    pod=pod/$helper
    # An idle worker keeps the pod alive. Its log would not do for the result, since logs are cut short.
    kubectl create --filename - >/dev/null <<EOF
apiVersion: v1
kind: Pod
metadata:
  name: $helper
  labels: {app.kubernetes.io/name: mlcs, app.kubernetes.io/component: fetch}
spec:
  restartPolicy: Never
  activeDeadlineSeconds: 3600
  automountServiceAccountToken: false
  enableServiceLinks: false
  securityContext: {runAsNonRoot: true, runAsUser: 65532, runAsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
  containers:
    - name: fetch
      image: '$image'
      command: [worker]
      args: [--threads=1]
      resources:
        limits: {cpu: 500m, memory: 1Gi}
      securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: false, capabilities: {drop: [ALL]}}
      volumeMounts: [{name: state, mountPath: /state, readOnly: true}]
  volumes: [{name: state, persistentVolumeClaim: {claimName: mlcs-state, readOnly: true}}]
EOF
    kubectl wait "$pod" --for condition=Ready --timeout 10m >/dev/null
fi

show() {
    kubectl exec "$pod" -- coordinator show "/state/$1" >"$shown" 2>"$shown.log"
}
if [[ $state == running ]]; then
    show "${checkpoints:-checkpoints}" || fail "the job has nothing to show yet: $(head -n 1 "$shown.log")"
elif ! show "${result:-result.json}"; then
    [[ $state != failed ]] || fail "the job has failed, and left no result"
    fail "the job has left no result: $(head -n 1 "$shown.log")"
fi
cat "$shown.log" >&2
cat "$shown"
[[ $state != failed ]] || fail "the job has failed; this is the best that it found"
if [[ $state == running ]] || { [[ $state == none ]] && ! grep -Eq '^  "(finished": true|stop": "gap")' "$shown"; }; then
    exit 3
fi
