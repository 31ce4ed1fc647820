#!/bin/bash
# A run that needs longer than the time limit. It stops before the limit, and queues itself again.
#
# ---- Edit from here. ----
#SBATCH --job-name=sign-run
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=64
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
: "${RUN_FILE:=run.toml}" # must name an output
: "${MOST_RESTARTS:=20}"
: "${PYLATTICE:=pylattice}"
: "${LAUNCH:=srun}" # or "srun --mpi=pmix", or "mpiexec"; `pylattice doctor` tells if it fits
: "${MARGIN:=600}" # seconds before the time limit at which to stop and write a checkpoint
# module load ...; or: source ~/pylattice/.venv/bin/activate
# ---- No need to edit below. ----
set -u
read -r -a launch <<<"$LAUNCH"
end=$(date +%s --date "$(SLURM_TIME_FORMAT=standard squeue --noheader --format %e --job "$SLURM_JOB_ID")") || exit 2
wall_time=$((end - $(date +%s) - MARGIN))
((wall_time > 0)) || { echo "MARGIN leaves no time to work in" >&2; exit 2; }

"${launch[@]}" "$PYLATTICE" run "$RUN_FILE" --wall-time "$wall_time"
status=$?

if ((status == 4 && ${SLURM_RESTART_COUNT:-0} < MOST_RESTARTS)); then # stopped with work left
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
