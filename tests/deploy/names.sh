#!/bin/bash
# Runs the static programs on a host whose name service has a module that crashes them. It needs root.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    exec unshare --net --mount --pid --fork --kill-child --mount-proc "$0" --inside
fi
source tests/deploy/common.sh
trap 'rm -rf "$work"' EXIT
ip link set lo up
# Without an address beyond 127.0.0.1, the resolver takes the machine to have no IPv4.
ip address add 127.0.0.2/8 dev lo

cc -shared -fPIC -o "$work/libnss_fragile.so.2" -x c - <<'EOF'
#include <stdlib.h>
#include <sys/auxv.h>
/* A static program has no interpreter. */
__attribute__((constructor)) static void load(void) { if (!getauxval(AT_BASE)) abort(); }
EOF
echo 'hosts: fragile files' >"$work/nsswitch.conf"
echo '127.0.0.2 node' >"$work/hosts"
mount --bind "$work/nsswitch.conf" /etc/nsswitch.conf
mount --bind "$work/hosts" /etc/hosts
export LD_LIBRARY_PATH=$work

make_input -d 3 -n 50
"$bin/worker" --listen node:7464 --metrics node:9464 --quiet &
echo node >"$work/hosts.txt"
"$bin/coordinator" -q --workers "$work/hosts.txt" --worker-wait 10s --format json -o "$work/result.json" "$work/input.fa"
same_answer "$work/result.json"
echo "names: the static programs found their host without loading its modules"
