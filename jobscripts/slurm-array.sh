#!/bin/bash
# An ensemble as a job array. Each task takes one shard of the files, and merges it into OUTPUT.
# Submit all tasks again, or some (sbatch --array=3,7), to go on where they stopped.
#
# ---- Edit from here. ----
#SBATCH --job-name=sign-array
#SBATCH --array=0-19
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=64
#SBATCH --threads-per-core=1
#SBATCH --mem=120G
#SBATCH --time=12:00:00
: "${LIMIT:=43200}" # the time above in seconds, for when SLURM does not tell
: "${SHARDS:=20}" # the number of tasks in the whole array
: "${RUN_FILE:=run.toml}"
: "${OUTPUT:=run.h5}"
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
end=$(SLURM_TIME_FORMAT=%s squeue --noheader --format %e --job "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID")
if [[ ! $end =~ ^[0-9]+$ ]]; then
    end=${SLURM_JOB_END_TIME:-$(($(date +%s) - SECONDS + LIMIT))}
    echo "squeue gave no end time; taking $(date --date "@$end")" >&2
fi
wall_time=$((end - $(date +%s) - MARGIN))
((wall_time > 0)) || { echo "MARGIN leaves no time to work in" >&2; exit 2; }
shard=${OUTPUT%.h5}-shards/$SLURM_ARRAY_TASK_ID.h5
mkdir -p "${shard%/*}"

"${launch[@]}" "$PYLATTICE" run "$RUN_FILE" --shard "$SLURM_ARRAY_TASK_ID/$SHARDS" --output "$shard" \
    --wall-time "$wall_time"
status=$?

# Any number of jobs may add to one results file at the same time.
if [[ -s $shard ]]; then
    "$PYLATTICE" merge "$shard" --output "$OUTPUT" || exit
fi
exit "$status"
