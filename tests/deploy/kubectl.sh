#!/bin/bash
# Stands in for a cluster under the name kubectl. What was applied is in $CLUSTER/all.json, by kind.
set -euo pipefail

applied() {
    [[ ! -f $CLUSTER/all.json ]] || jq --raw-output "$1" "$CLUSTER/all.json"
}

case "$*" in
'apply -k '*) "$KUBECTL" kustomize "$3" | yq -s 'map({(.kind): .}) | add' >"$CLUSTER/all.json" ;;
'get job/mlcs-coordinator statefulset/'*..secretName*) applied '[.Job, .StatefulSet | .. | .secretName? // empty] | join(" ")' ;;
"get secret/$(applied .Secret.metadata.name) "*.data.token*) applied .Secret.data.token ;;
'get statefulset/'*.spec.replicas*) applied .StatefulSet.spec.replicas ;;
'get job/'*.image*) applied '.Job.spec.template.spec.containers[0].image' ;;
'get pods '* | 'wait pod/'*) ;;
'create --filename -') cat >"$CLUSTER/pod.yaml" ;;
'delete pod/'*) mv "$CLUSTER/pod.yaml" "$CLUSTER/deleted.yaml" ;;
"exec $(yq -r .metadata.name "$CLUSTER/pod.yaml") -- "*)
    pod() { yq -r ".spec$1" "$CLUSTER/pod.yaml"; }
    docker run --rm --network none --user "$(pod .securityContext.runAsUser)" \
        --volume "$CLUSTER/state:$(pod '.containers[0].volumeMounts[0].mountPath'):ro" "$(pod '.containers[0].image')" "${@:4}"
    ;;
*) echo "unexpected: kubectl $*" >&2 && exit 1 ;;
esac
