#!/bin/bash
# An ensemble as a PBS job array. Each task takes one shard of the files, and merges it into OUTPUT.
# Submit it again to go on. With Torque, write -t for -J, and nodes=1:ppn=64,pmem=1900mb for select and place.
# Where ncpus counts hyperthreads, double it and keep mpiprocs at the number of cores.
#
# ---- Edit from here. ----
#PBS -N sign-array
#PBS -J 0-19
#PBS -l select=1:ncpus=64:mpiprocs=64:mem=120gb
#PBS -l place=scatter:excl
#PBS -l walltime=12:00:00
#PBS -r y
#PBS -j oe
: "${LIMIT:=43200}" # the walltime above, in seconds
: "${SHARDS:=20}" # the number of tasks in the whole array
: "${RUN_FILE:=run.toml}"
: "${OUTPUT:=run.h5}"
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
task=${PBS_ARRAY_INDEX:-${PBS_ARRAYID:?this script runs as a job array}}
shard=${OUTPUT%.h5}-shards/$task.h5
mkdir -p "${shard%/*}"

"${launch[@]}" "$PYLATTICE" run "$RUN_FILE" --shard "$task/$SHARDS" --output "$shard" --wall-time "$wall_time"
status=$?

# Any number of jobs may add to one results file at the same time.
if [[ -s $shard ]]; then
    "$PYLATTICE" merge "$shard" --output "$OUTPUT" || exit
fi
exit "$status"
