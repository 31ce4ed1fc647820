#!/bin/bash
# Runs a command beside a real single-node SLURM: with_slurm.sh FOLDER COMMAND...
# Needs root, and Debian's slurmctld, slurmd, slurm-client, libpmix-dev, munge and iproute2.
#
# All of it lives in namespaces of its own. The network there has only loopback, so nothing can be
# reached from outside or clash with another SLURM, and the daemons end when the command does.
set -euo pipefail

if [[ $$ != 1 ]]; then
    exec unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
mkdir -p "$1"/{state,spool}
folder=$(realpath "$1")
shift

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, getaddrinfo holds that there is no IPv4

export OMPI_MCA_oob_tcp_if_include=lo # which mpiexec would pass over
export SLURM_CONF=$folder/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=pylattice
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthType=auth/munge
# The lifetime of credentials is also how long a requeued job waits.
AuthInfo=socket=$folder/munge,cred_expire=5
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
# PMIx names its folders by the job, and fails on one that an interrupted run has left.
TmpFS=$folder
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
MailProg=/bin/true
MpiDefault=pmix
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
JobCompType=jobcomp/filetxt
JobCompLoc=$folder/finished.log
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
KillOnBadExit=1
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1,bf_interval=1
# The node claims more processors than it may have, so that several small jobs run at once.
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 Sockets=1 CoresPerSocket=8 ThreadsPerCore=2 RealMemory=1000000
PartitionName=test Nodes=localhost Default=YES State=UP
CONF
echo "CgroupPlugin=cgroup/v1" >"$folder/cgroup.conf" # unused, but version 2 would call on systemd

wait_for() {
    for _ in {1..300}; do
        if "$@" >/dev/null 2>&1; then return; fi
        sleep 0.2
    done
    echo "SLURM did not start: '$*' never held. The logs end with:" >&2
    tail -n 20 "$folder"/*.log >&2
    exit 1
}
node_is_idle() { [[ $(sinfo --noheader --format %t) == idle ]]; }

(umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
# --force lets munged start in a private temporary folder, which it would want open to all users.
munged --foreground --force --key-file "$folder/munge.key" --socket "$folder/munge" \
    --pid-file "$folder/munge.pid" --seed-file "$folder/munge.seed" >"$folder/munged.log" 2>&1 &
wait_for munge --no-input --socket "$folder/munge"
slurmctld -D -c >"$folder/slurmctld.log" 2>&1 &
slurmd -D -N localhost >"$folder/slurmd.log" 2>&1 &
wait_for node_is_idle

"$@"
