#!/bin/bash
# Runs one worker on each node of the allocation, and the coordinator on the first:
#
#   sbatch --nodes 8 --cpus-per-task 32 --mem 64G --time 8:00:00 \
#       deploy/slurm/mlcs.sbatch -o result.txt reads.fa
#
# The arguments go to the coordinator. Near the time limit, or when it is preempted, the job saves a
# checkpoint and requeues.
#
#   MLCS_RUN           put before each program, such as "apptainer exec mlcs.sif"
#   MLCS_STATE         folder for checkpoints and logs, on a shared file system [mlcs-JOBID]
#   MLCS_BIND          address that the workers listen on [0.0.0.0]
#   MLCS_MAX_REQUEUES  how often to requeue for the time limit [20]
#
#SBATCH --job-name=mlcs
#SBATCH --ntasks-per-node=1
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
set -euo pipefail

read -r -a run <<<"${MLCS_RUN:-}"
state=${MLCS_STATE:-mlcs-$SLURM_JOB_ID}
mkdir -p "$state"
log=$state/workers.log

# In the environment, the token is in no file and on no command line.
MLCS_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export MLCS_TOKEN

# Prints the flags for this node's share of the allocation. The first node's memory is split
# between its worker and the coordinator, and a quarter is left for what a budget does not cover.
share() {
    local cpus=${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}
    local megabytes=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * cpus))}
    printf -- '--threads=%s\n' "$cpus"
    if ((megabytes > 0)); then
        printf -- '--memory=%sM\n' $((megabytes * 3 / (SLURM_NODEID == 0 ? 8 : 4)))
    elif ((SLURM_NODEID == 0)); then
        # With --mem=0, or where memory is not allocated, the job has all that the node allows.
        echo --memory=37%
    fi
}

# shellcheck disable=SC2317 # srun calls it, on each node.
start_worker() {
    echo "node $SLURMD_NODENAME $(uname -n)"
    mapfile -t flags < <(share)
    # Any free port, so that jobs can share a node.
    exec "$@" worker --listen "${MLCS_BIND:-0.0.0.0}:0" "${flags[@]}"
}

# Prints HOST:PORT for each worker that has said where it listens.
list_workers() {
    local node host port address
    awk '$2 == "node" { node[$1] = $3 " " $4 } $3 == "listening" { sub(/.*:/, "", $5); port[$1] = $5 }
        END { for (task in port) if (task in node) print node[task], port[task] }' "$log" |
        while read -r node host port; do
            # A site may hide its nodes. Each has then told its own name.
            address=$(scontrol show node "$node" 2>/dev/null | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p') || true
            echo "${address:-$host}:$port"
        done
}

# Signals this script when a fifth of the time is left, or five minutes if that is less. Slurm's own
# signal has a fixed lead, which in a short job is due at once.
warn_before_limit() {
    local left due
    left=$(squeue --noheader --jobs "$SLURM_JOB_ID" --format %L | head -n 1 |
        awk -F '[-:]' '/^[0-9:-]+$/ { print $NF + 60 * $(NF - 1) + (NF > 2 ? 3600 * $(NF - 2) : 0) + (NF > 3 ? 86400 * $1 : 0) }') || true
    [[ -n $left ]] || return 0
    due=$((SECONDS + left - (left < 1500 ? left / 5 : 300)))
    while ((SECONDS < due)); do sleep 1; done
    kill -USR1 $$
}

# Slurm tells the workers of a preemption, and this script only when the grace time is over.
pass_on_stop() {
    until (($(grep -c 'told to stop' "$log") >= $(wc -l <"$state/hosts.txt"))) || ! kill -0 "$workers" 2>/dev/null; do
        sleep 0.5
    done
    is_preempted && kill -TERM $$
}

is_preempted() {
    [[ $(scontrol show job "$SLURM_JOB_ID" 2>/dev/null) == *' PreemptTime='[0-9]* ]]
}

coordinator='' watcher=''
out_of_time=false
trap 'out_of_time=true; kill -TERM $coordinator 2>/dev/null || true' USR1
trap 'kill -TERM $coordinator 2>/dev/null || true' TERM

warn_before_limit &
timer=$!

: >"$log"
srun --label --no-kill --kill-on-bad-exit=0 --wait=0 --export=ALL \
    --cpus-per-task="${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}" \
    bash -c "$(declare -f share start_worker); start_worker \"\$@\"" - "${run[@]}" >>"$log" 2>&1 &
workers=$!
trap 'kill -TERM $workers $timer $watcher 2>/dev/null || true; wait' EXIT

for _ in {1..600}; do
    if (($(grep -c ' listening on ' "$log") >= SLURM_JOB_NUM_NODES)) || ! kill -0 "$workers" 2>/dev/null; then
        break
    fi
    sleep 0.2
done
list_workers >"$state/hosts.txt"
if (($(wc -l <"$state/hosts.txt") < SLURM_JOB_NUM_NODES)); then
    echo "mlcs: not every worker started; the end of $log:" >&2
    tail "$log" >&2
    [[ -s $state/hosts.txt ]] || is_preempted || exit 1
fi

status=3
if ! $out_of_time && ! is_preempted; then
    mapfile -t flags < <(share)
    "${run[@]}" coordinator --workers "$state/hosts.txt" --checkpoint "$state/checkpoints" "${flags[@]}" "$@" &
    coordinator=$!
    pass_on_stop &
    watcher=$!
    # A signal ends a wait early, so it is repeated until the coordinator has gone.
    while kill -0 "$coordinator" 2>/dev/null; do wait "$coordinator" || true; done
    wait "$coordinator" && status=0 || status=$?
fi

if $out_of_time && ((status == 3 && ${SLURM_RESTART_COUNT:-0} < ${MLCS_MAX_REQUEUES:-20})); then
    echo "mlcs: out of time; requeueing to go on from the checkpoint" >&2
    scontrol requeue "$SLURM_JOB_ID"
elif ((status == 1 || status == 3)) && is_preempted; then
    # Slurm itself requeues only a job that still runs when its grace time is over.
    echo "mlcs: preempted; requeueing to go on from the checkpoint" >&2
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
