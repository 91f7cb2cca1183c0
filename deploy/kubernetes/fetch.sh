#!/bin/bash
# Prints the result of the job in kubectl's current namespace.
set -euo pipefail

# While a coordinator runs, the volume may be bound to its node.
pod=$(kubectl get pods --selector app.kubernetes.io/name=mlcs,app.kubernetes.io/component=coordinator \
    --field-selector status.phase=Running --output 'jsonpath={.items[*].metadata.name}')
if [[ -z $pod ]]; then
    pod=mlcs-fetch-$RANDOM
    image=$(kubectl get job/mlcs-coordinator --output 'jsonpath={.spec.template.spec.containers[0].image}')
    trap 'kubectl delete "pod/$pod" --ignore-not-found --wait=false >&2' EXIT
    # An idle worker keeps the pod alive. Its log would not do for the result, since logs are cut short.
    kubectl create --filename - >&2 <<EOF
apiVersion: v1
kind: Pod
metadata:
  name: $pod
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
    kubectl wait "pod/$pod" --for condition=Ready --timeout 10m >&2
fi
kubectl exec "${pod%% *}" -- coordinator show /state/result.json
