#!/bin/bash
# One large lattice on many nodes. If it stops with exit code 4, submit it again and it goes on.
#
# ---- Edit from here. ----
#SBATCH --job-name=sign
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=64
#SBATCH --time=04:00:00
: "${FILE:=configs/conf.1200.lime}"
: "${OPTIONS:=--kappa 0.1550:0.1600:0.0005 --representation fundamental}"
: "${OUTPUT:=sign.h5}"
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
read -r -a options <<<"$OPTIONS"

"${launch[@]}" "$PYLATTICE" sign "$FILE" "${options[@]}" --output "$OUTPUT" --wall-time "$wall_time" --timings
