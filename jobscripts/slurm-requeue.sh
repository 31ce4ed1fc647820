#!/bin/bash
# A run that needs longer than the time limit. It stops before the limit, and queues itself again.
#
# ---- Edit from here. ----
#SBATCH --job-name=sign-run
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=64
#SBATCH --threads-per-core=1
#SBATCH --mem=120G
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
: "${LIMIT:=43200}" # the time above in seconds, for when SLURM does not tell
: "${RUN_FILE:=run.toml}" # must name an output
: "${MOST_RESTARTS:=20}"
: "${PYLATTICE:=pylattice}"
: "${LAUNCH:=srun}" # or "srun --mpi=pmix", or "mpiexec"; `pylattice doctor` tells if it fits
: "${MARGIN:=600}" # seconds before the time limit at which to stop and write a checkpoint
# module load ...; or: source ~/pylattice/.venv/bin/activate
# ---- No need to edit below. ----
set -u
split() { # the text $2 into the array $1, at blanks outside quotes
    local lines
    lines=$(xargs -r printf '%s\n' <<<"$2") || exit 2
    mapfile -t "$1" < <(printf %s "$lines")
}
launch=()
split launch "$LAUNCH"
# KillOnBadExit would turn exit code 4 into a signal. Ranks that outlive a crashed one still get ended.
export SLURM_KILL_BAD_EXIT=0 SLURM_WAIT=120
end=$(SLURM_TIME_FORMAT=%s squeue --noheader --format %e --job "$SLURM_JOB_ID")
if [[ ! $end =~ ^[0-9]+$ ]]; then
    end=${SLURM_JOB_END_TIME:-$(($(date +%s) - SECONDS + LIMIT))}
    echo "squeue gave no end time; taking $(date --date "@$end")" >&2
fi
wall_time=$((end - $(date +%s) - MARGIN))
((wall_time > 0)) || { echo "MARGIN leaves no time to work in" >&2; exit 2; }

"${launch[@]}" "$PYLATTICE" run "$RUN_FILE" --wall-time "$wall_time"
status=$?

if ((status == 4 && ${SLURM_RESTART_COUNT:-0} < MOST_RESTARTS)); then # stopped with work left
    for pause in 10 30 60 120 0; do # the scheduler may be busy or restarting
        scontrol requeue "$SLURM_JOB_ID" && break
        sleep "$pause"
    done
fi
exit "$status"
