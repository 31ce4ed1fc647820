#!/bin/bash
# A run under PBS. It stops before the time limit, and submits itself again while work is left.
# With Torque, write nodes=2:ppn=64,pmem=1900mb for select and place.
# Where ncpus counts hyperthreads, double it and keep mpiprocs at the number of cores.
#
# ---- Edit from here. ----
#PBS -N sign-run
#PBS -l select=2:ncpus=64:mpiprocs=64:mem=120gb
#PBS -l place=scatter:excl
#PBS -l walltime=12:00:00
#PBS -j oe
: "${LIMIT:=43200}" # the walltime above, in seconds
: "${RUN_FILE:=run.toml}" # must name an output
: "${SCRIPT:=pbs-resubmit.sh}" # this file, from the folder in which you call qsub
: "${MOST_RESTARTS:=20}"
: "${PYLATTICE:=pylattice}"
: "${LAUNCH:=mpiexec}" # with the options that your site asks for; `pylattice doctor` tells if it fits
: "${MARGIN:=600}" # seconds before the time limit at which to stop and write a checkpoint
# module load ...; or: source ~/pylattice/.venv/bin/activate
# ---- No need to edit below. ----
set -u
cd "$PBS_O_WORKDIR" || exit 2
split() { # the text $2 into the array $1, at blanks outside quotes
    local lines
    lines=$(xargs -r printf '%s\n' <<<"$2") || exit 2
    mapfile -t "$1" < <(printf %s "$lines")
}
launch=()
split launch "$LAUNCH"
launch+=(-n "$(wc -l <"$PBS_NODEFILE")")
wall_time=$((LIMIT - MARGIN))
((wall_time > 0)) || { echo "MARGIN leaves no time to work in" >&2; exit 2; }

"${launch[@]}" "$PYLATTICE" run "$RUN_FILE" --wall-time "$wall_time"
status=$?

if ((status == 4 && ${RESTARTS:-0} < MOST_RESTARTS)); then # stopped with work left
    export RESTARTS=$((${RESTARTS:-0} + 1)) LIMIT RUN_FILE SCRIPT MOST_RESTARTS PYLATTICE LAUNCH MARGIN
    for pause in 10 30 60 120 0; do # the scheduler may be busy or restarting
        qsub -v RESTARTS,LIMIT,RUN_FILE,SCRIPT,MOST_RESTARTS,PYLATTICE,LAUNCH,MARGIN "$SCRIPT" && break
        sleep "$pause"
    done
fi
exit "$status"
