#!/bin/bash
# Several ensembles, each at its own values of kappa: one array task and one results file per ensemble.
# All kappas of an ensemble cost one solve per configuration. Submit again to go on.
#
# ---- Edit from here. ----
#SBATCH --job-name=sign-sweep
#SBATCH --array=0-2
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=64
#SBATCH --threads-per-core=1
#SBATCH --mem=120G
#SBATCH --time=12:00:00
: "${LIMIT:=43200}" # the time above in seconds, for when SLURM does not tell
# One line per task of the array: the ensemble's folder, in 'quotes' if it has blanks, then its kappas.
: "${ENSEMBLES:=ensembles/k1550 0.1550
ensembles/k1575 0.1570 0.1575 0.1580
ensembles/k1590 0.1580:0.1600:0.0005}"
: "${PATTERN:=*.lime}"
: "${OPTIONS:=--representation adjoint --ranks-per-config 32}"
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
options=()
split options "$OPTIONS"
words=()
split words "$(sed -n "$((SLURM_ARRAY_TASK_ID + 1))p" <<<"$ENSEMBLES")"
folder=${words[0]:?ENSEMBLES has no line for task $SLURM_ARRAY_TASK_ID}
mapfile -t files < <(find -L "$folder" -maxdepth 1 -type f -name "$PATTERN" | sort --version-sort)
: "${files[0]:?no file in $folder matches $PATTERN}"

"${launch[@]}" "$PYLATTICE" sign "${files[@]}" --kappa "${words[@]:1}" "${options[@]}" \
    --output "${folder%/}.h5" --wall-time "$wall_time"
