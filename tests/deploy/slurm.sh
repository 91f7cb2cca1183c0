#!/bin/bash
# Runs deploy/slurm/mlcs.sbatch under a real Slurm of three nodes, through a requeue that resumes,
# a preemption and a cancellation, with a short time limit, as the tutorial does, and as a user who may not see the nodes and asks for all their memory.
# It needs root and Debian's slurm-wlm. All runs on loopback in namespaces that end with the script.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    exec unshare --net --uts --pid --fork --kill-child --mount-proc "$0" --inside
fi
source tests/deploy/common.sh
trap 'rm -rf "$work"' EXIT
ip link set lo up
# Without an address beyond 127.0.0.1, the resolver takes the machine to have no IPv4.
ip address add 127.0.0.2/8 dev lo
hostname localhost

head -c 128 /dev/urandom >"$work/munge.key"
chmod 600 "$work/munge.key"
munged --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munge.pid" --log-file="$work/munge.log" --seed-file="$work/munge.seed"

export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<EOF
ClusterName=mlcs
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=5
StateSaveLocation=$work/controller
SlurmctldPidFile=$work/controller.pid
SlurmctldLogFile=$work/controller.log
SlurmdSpoolDir=$work/%n
SlurmdPidFile=$work/%n.pid
SlurmdLogFile=$work/%n.log
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
PrivateData=nodes
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1
NodeName=node[1-3] NodeHostname=localhost NodeAddr=127.0.0.1 Port=[17001-17003] CPUs=2 RealMemory=1000
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=all Nodes=ALL Default=YES State=UP GraceTime=60 PriorityTier=1
PartitionName=urgent Nodes=ALL State=UP PriorityTier=2
EOF
mkdir "$work"/{controller,node1,node2,node3}
slurmctld
for node in node{1..3}; do slurmd -N "$node"; done
all_idle() { [[ $(sinfo -h -o '%D %t' 2>/dev/null) == '3 idle' ]]; }
wait_for all_idle

make_input -d 5 -n 220
script=$PWD/deploy/slurm/mlcs.sbatch
mkdir "$work/docs"
cp -r docs/tutorial docs/tutorial.md "$work/docs"
ln -s "$PWD/deploy" "$work"
cd "$work"
export PATH=$bin:$PATH MLCS_BIND=127.0.0.1
# This job waits for its input until its time is nearly up.
mkfifo never
short=$(MLCS_MAX_REQUEUES=0 sbatch --parsable --nodes 1 --cpus-per-task 1 --mem 100M --time 1 "$script" never)
job=$(sbatch --parsable --nodes 3 --cpus-per-task 1 --mem 400M --time 30 \
    "$script" --strategy levels --verbose --progress-every 100ms --format json -o result.json input.fa)
log=slurm-$job.out
trap 'status=$?; ((status == 0)) || tail -n 20 "$log" controller.log ./*/workers.log; rm -rf "$work"' EXIT

# This is the signal that the script gives itself near the time limit.
wait_for grep -qs 'level [2-9][0-9]' "$log"
scancel --batch --signal=USR1 "$job"
wait_for grep -q requeueing "$log"
[[ $(field result.json .finished) == false ]] || fail "the first run was not stopped"

has_ended() { [[ -z $(squeue -h -j "$job") ]]; }
wait_for has_ended
[[ $(scontrol show job "$job") == *JobState=COMPLETED*Restarts=1* ]] || fail "the job did not complete after one requeue"
same_answer result.json
[[ $(field result.json '[.stats.resumed, [.stats.workers[].threads]]') == '[true,[1,1,1]]' ]] ||
    fail "the second run did not resume on three workers of one thread"
grep -q '300.0 MiB' "mlcs-$job/workers.log" || fail "the workers did not get their share of the memory"

job=$short
wait_for has_ended
[[ $(scontrol show job "$job") == *ExitCode=3:0*RunTime=00:00:[45]* ]] || fail "the short job was not stopped near its limit: $(scontrol show job "$job")"

# These jobs save only when they are stopped, and their levels never end.
coordinator generate -d 6 -n 2000 -o endless.fa
submit_endless() {
    job=$(MLCS_STATE=endless sbatch --parsable --nodes 3 --cpus-per-task 1 --mem 400M --time 30 \
        "$script" --strategy levels --verbose --progress-every 100ms --format json -o endless.json endless.fa)
    log=slurm-$job.out
}
saved_points() { cat endless/checkpoints/levels-* | wc -c; }
has_passed() { awk -v least="$1" '/resuming/ { level = 0 } /\| level / { sub(/.*\| level /, ""); level = $1 } END { exit level <= least }' "$log"; }
submit_endless
wait_for grep -qs 'level [1-9][0-9]' "$log"
urgent=$(sbatch --parsable --partition urgent --nodes 3 --exclusive --mem 0 --wrap true)
wait_for grep -q 'preempted; requeueing' "$log"
[[ $(field endless.json .stop) == '"signal"' ]] || fail "the preempted job did not stop in good order"
levels=$(field endless.json '.stats.points_per_level | length') saved=$(saved_points)
wait_for grep -q resuming "$log"
[[ $(scontrol show job "$urgent") == *JobState=COMPLETED* ]] || fail "the urgent job did not run in between"
wait_for has_passed "$levels"
rm endless.json
scancel "$job"
wait_for has_ended
[[ $(scontrol show job "$job") == *JobState=CANCELLED*Restarts=1* ]] || fail "the cancelled job was requeued"
[[ $(field endless.json .stop) == '"signal"' ]] || fail "the cancelled job did not stop in good order"
(($(saved_points) > saved)) || fail "the levels since the last checkpoint were lost"

job=$(cd docs/tutorial && eval "$(grep '^    sbatch ' ../tutorial.md)" | grep -o '[0-9]*$')
log=docs/tutorial/slurm-$job.out
wait_for has_ended
grep -q '^# length 91, proven' docs/tutorial/shared.txt || fail "the tutorial's job did not give its answer"

mkdir -m 777 open
cp "$script" "$bin"/* open/
cd open
coordinator generate -d 3 -n 50 -o small.fa
chmod a+r small.fa
job=$(PATH=$PWD:$PATH setpriv --reuid nobody --regid nogroup --clear-groups \
    sbatch --parsable --nodes 2 --cpus-per-task 1 --mem 0 mlcs.sbatch --format json -o result.json small.fa)
log=slurm-$job.out
wait_for has_ended
[[ $(field result.json '[.finished, (.stats.workers | length)]') == '[true,2]' ]] || fail "the job of a user did not reach its workers"
budget() { sed -n "s/^ *$1: .* \([0-9.]*\) [MG]iB.*/\1/p" "mlcs-$job/workers.log" | head -n 1; }
awk "BEGIN { exit !(1.9 * $(budget 0) < $(budget 1)) }" || fail "the first node's memory was not split"

no_workers() { ! pgrep -x worker >/dev/null; }
wait_for no_workers
echo "slurm: the job was requeued, preempted and cancelled, resumed on three nodes and gave the right answer"
