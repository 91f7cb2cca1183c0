#!/bin/bash
# Validates the rendered manifests, and submits them again and again to a stand-in for kubectl. With
# --run it also starts containers as the manifests describe them,
# with their very arguments, mounts and restrictions, stops the coordinator and resumes it.
set -euo pipefail
source tests/deploy/common.sh

name=mlcs-test-$$
containers=()
clean_up() {
    if ((${#containers[@]})); then
        docker rm --force "${containers[@]}" >/dev/null
        docker network rm "$name" >/dev/null
    fi
    rm -rf "$work"
}
trap clean_up EXIT

deploy/kubernetes/submit.sh --render "${MLCS_IMAGE:-mlcs}" reads input.fa 2 >"$work/all.yaml"
kubernetes-validate --strict "$work/all.yaml" | tee "$work/validation"
[[ $(grep -c '^INFO .* passed for resource' "$work/validation") == "$(grep -c '^kind:' "$work/all.yaml")" ]] ||
    fail "not every manifest was validated"

mkdir "$work/bin"
ln -s "$PWD/tests/deploy/kubectl.sh" "$work/bin/kubectl"
KUBECTL=$(command -v kubectl)
export KUBECTL CLUSTER=$work PATH=$work/bin:$PATH
manifest() { jq -r "$@" "$work/all.json"; }
submit() { deploy/kubernetes/submit.sh "${MLCS_IMAGE:-mlcs}" reads input.fa "$@"; }
submit 3
first=$(manifest '.StatefulSet.spec.replicas = 2')
submit 2
submit
[[ $(manifest .) == "$first" ]] || fail "submitting again changed more than the number of workers"
[[ ${1:-} == --run ]] || exit 0

# Each volume is a folder of its name.
mkdir -m 777 "$work"/{data,state,hosts,token,spill}
make_input -d 5 -n 200
cp "$work/input.fa" "$work/data/"
manifest '.ConfigMap.data["hosts.txt"]' >"$work/hosts/hosts.txt"
manifest .Secret.data.token | base64 --decode >"$work/token/token"
[[ $(manifest '[.. | .secretName? // empty] | unique[]') == "$(manifest .Secret.metadata.name)" ]] ||
    fail "the pods name another Secret"

# Starts the container of a workload: start KIND DOCKER-FLAGS...
start() {
    local arguments
    # shellcheck disable=SC2016
    mapfile -t arguments < <(manifest --arg kind "$1" --arg work "$work" '
        .[$kind].spec.template.spec | .securityContext as $pod | .containers[0] | . as $container
        | "--user=\($pod.runAsUser):\($pod.runAsGroup)",
          "--read-only=\(.securityContext.readOnlyRootFilesystem)",
          (.securityContext.capabilities.drop[] | "--cap-drop=\(.)"),
          "--memory=\(.resources.limits.memory | rtrimstr("i"))",
          (.volumeMounts[] | "--volume=\($work)/\(.name):\(.mountPath):\(if .readOnly then "ro" else "rw" end)"),
          .image, .command[],
          (.args[] | reduce ($container.env // [])[] as $variable (.; split("$(\($variable.name))") | join($variable.value)))')
    # The hashed levels last long enough on a small input to be stopped.
    [[ $1 != Job ]] || arguments+=(--strategy=levels)
    containers+=("$(docker run --detach --network "$name" "${@:2}" "${arguments[@]}")")
}

docker network create --internal "$name" >/dev/null
for _ in $(seq "$(manifest .StatefulSet.spec.replicas)"); do
    start StatefulSet --network-alias "$(manifest .Service.metadata.name)"
done
start Job
is_searching() { [[ $(docker logs "${containers[-1]}" 2>&1) == *'plan: levels'* ]]; }
wait_for is_searching
docker stop "${containers[-1]}" >/dev/null
[[ $(docker wait "${containers[-1]}") == 3 ]] || fail "an evicted coordinator did not exit with 3"

start Job
status=$(timeout 300 docker wait "${containers[-1]}")
((status == 0)) || fail "the second coordinator exited with $status"
deploy/kubernetes/fetch.sh >"$work/result.json"
kubernetes-validate --strict "$work/deleted.yaml"
same_answer "$work/result.json"
[[ $(field "$work/result.json" '[.stats.resumed, (.stats.workers | length)]') == '[true,2]' ]] ||
    fail "the second coordinator did not resume on both workers"
echo "kubernetes: the manifests' containers were stopped, resumed and gave the right answer"
