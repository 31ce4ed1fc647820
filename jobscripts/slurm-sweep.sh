#!/bin/bash
# Several ensembles, each at its own values of kappa: one array task and one results file per ensemble.
# All kappas of an ensemble cost one solve per configuration. Submit again to go on.
#
# ---- Edit from here. ----
#SBATCH --job-name=sign-sweep
#SBATCH --array=0-2
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=64
#SBATCH --time=12:00:00
# One line per task of the array: the ensemble's folder, then its kappas.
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
read -r -a launch <<<"$LAUNCH"
end=$(date +%s --date "$(SLURM_TIME_FORMAT=standard squeue --noheader --format %e --job "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID")") || exit 2
wall_time=$((end - $(date +%s) - MARGIN))
((wall_time > 0)) || { echo "MARGIN leaves no time to work in" >&2; exit 2; }
read -r -a options <<<"$OPTIONS"
read -r -a words < <(sed -n "$((SLURM_ARRAY_TASK_ID + 1))p" <<<"$ENSEMBLES")
folder=${words[0]:?ENSEMBLES has no line for task $SLURM_ARRAY_TASK_ID}
mapfile -t files < <(find -L "$folder" -maxdepth 1 -type f -name "$PATTERN" | sort --version-sort)
: "${files[0]:?no file in $folder matches $PATTERN}"

"${launch[@]}" "$PYLATTICE" sign "${files[@]}" --kappa "${words[@]:1}" "${options[@]}" \
    --output "${folder%/}.h5" --wall-time "$wall_time"
