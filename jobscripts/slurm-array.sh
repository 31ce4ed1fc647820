#!/bin/bash
# An ensemble as a job array. Each task takes one shard of the files, and merges it into OUTPUT.
# Submit all tasks again, or some (sbatch --array=3,7), to go on where they stopped.
#
# ---- Edit from here. ----
#SBATCH --job-name=sign-array
#SBATCH --array=0-19
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=64
#SBATCH --time=12:00:00
: "${SHARDS:=20}" # the number of tasks in the whole array
: "${RUN_FILE:=run.toml}"
: "${OUTPUT:=run.h5}"
: "${PYLATTICE:=pylattice}"
: "${LAUNCH:=srun}" # or "srun --mpi=pmix", or "mpiexec"; `pylattice doctor` tells if it fits
: "${MARGIN:=600}" # seconds before the time limit at which to stop and write a checkpoint
# module load ...; or: source ~/pylattice/.venv/bin/activate
# ---- No need to edit below. ----
set -u
read -r -a launch <<<"$LAUNCH"
end=$(date +%s --date "$(SLURM_TIME_FORMAT=standard squeue --noheader --format %e --job "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID")") || exit 2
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
