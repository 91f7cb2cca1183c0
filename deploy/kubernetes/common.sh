# shellcheck shell=bash
# What the scripts beside this one ask of the cluster.

coordinators=app.kubernetes.io/name=mlcs,app.kubernetes.io/component=coordinator

fail() {
    echo "mlcs: $*" >&2
    exit 1
}

# Prints part of an object, or nothing if there is none: get OBJECT PATH.
get() {
    kubectl get "$1" --ignore-not-found --output "jsonpath=$2"
}

# Prints none, running, complete or failed.
job_state() {
    local found
    found=$(get job/mlcs-coordinator '{.kind} {.status.conditions[?(@.status=="True")].type}') || return
    case $found in
    '') echo none ;;
    *Complete* | *SuccessCriteriaMet*) echo complete ;;
    *Fail*) echo failed ;;
    *) echo running ;;
    esac
}

# Prints what submit.sh has noted on the volume about the latest job.
noted() {
    get pvc/mlcs-state "{.metadata.annotations.mlcs-$1}"
}

# Prints the names of the coordinator's pods that a field selector picks, the newest last.
coordinator_pods() {
    kubectl get pods --selector "$coordinators" --field-selector "$1" --sort-by .metadata.creationTimestamp --output name
}
