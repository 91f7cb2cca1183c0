# shellcheck shell=bash
# Starts etcd, the API server and the controller manager on loopback, and kubelet.py for their pods.
# The caller has sourced common.sh, and calls stop_cluster when it ends.

: "${work:?}"
network=mlcs-test-$$
daemons=()
kubelet=''

quietly() {
    "$@" >/dev/null 2>&1
}

start_cluster() {
    local etcd peer api token
    read -r etcd peer api < <(python3 -c 'import socket
print(*(one.getsockname()[1] for one in [socket.create_server(("127.0.0.1", 0)) for _ in range(3)]))')
    mkdir "$work"/{bin,hold,logs,claims}
    token=$(openssl rand -hex 16)
    echo "$token,admin,admin,system:masters" >"$work/tokens.csv"
    openssl genrsa -out "$work/accounts.key" 2048 2>/dev/null

    etcd --data-dir "$work/etcd" --listen-client-urls "http://127.0.0.1:$etcd" --advertise-client-urls "http://127.0.0.1:$etcd" \
        --listen-peer-urls "http://127.0.0.1:$peer" >"$work/etcd.log" 2>&1 &
    daemons+=($!)
    kube-apiserver --etcd-servers "http://127.0.0.1:$etcd" --bind-address 127.0.0.1 --secure-port "$api" \
        --advertise-address 127.0.0.1 --endpoint-reconciler-type none --cert-dir "$work/certificates" \
        --token-auth-file "$work/tokens.csv" --authorization-mode RBAC --service-cluster-ip-range 192.0.2.0/24 \
        --service-account-key-file "$work/accounts.key" --service-account-signing-key-file "$work/accounts.key" \
        --service-account-issuer https://localhost >"$work/api.log" 2>&1 &
    daemons+=($!)

    export KUBECONFIG=$work/kubeconfig KUBECACHEDIR=$work/cache
    cat >"$KUBECONFIG" <<EOF
apiVersion: v1
kind: Config
clusters: [{name: test, cluster: {server: "https://127.0.0.1:$api", insecure-skip-tls-verify: true}}]
users: [{name: test, user: {token: "$token"}}]
contexts: [{name: test, context: {cluster: test, user: test}}]
current-context: test
EOF
    wait_for quietly kubectl get --raw /readyz
    kube-controller-manager --kubeconfig "$KUBECONFIG" --secure-port 0 --leader-elect=false \
        --controllers job,statefulset,garbagecollector,serviceaccount,pvc-protection >"$work/controllers.log" 2>&1 &
    daemons+=($!)
    wait_for quietly kubectl get serviceaccount default
    kubectl label namespace default pod-security.kubernetes.io/enforce=restricted >/dev/null

    docker network create --internal "$network" >/dev/null
    tests/deploy/kubelet.py "$work" "$network" >"$work/kubelet.log" 2>&1 &
    kubelet=$!

    # These two commands need a real kubelet. Like that, they fail for a pod that has not started.
    cat >"$work/bin/kubectl" <<EOF
#!/bin/bash
pod=\${*: -1}
case \$1 in
exec) exec docker exec "$network-\${2#pod/}" "\${@:4}" ;;
logs) exec cat "$work/logs/\${pod#pod/}" ;;
*) exec "$(command -v kubectl)" "\$@" ;;
esac
EOF
    chmod +x "$work/bin/kubectl"
    PATH=$work/bin:$PATH
}

stop_cluster() {
    touch "$work/end"
    if [[ -n $kubelet ]]; then
        wait "$kubelet" || true
        docker ps --all --quiet --filter "label=$network" | xargs --no-run-if-empty docker rm --force >/dev/null
        docker network rm "$network" >/dev/null
    fi
    kill -KILL "${daemons[@]}" 2>/dev/null || true
    wait "${daemons[@]}" 2>/dev/null || true
}
