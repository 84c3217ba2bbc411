#!/usr/bin/env bash
# Many cases, one for each task of an array:  sbatch --array=1-3 slurm/array.sbatch a.toml b.toml c.toml
#SBATCH --job-name=parbem-array
#SBATCH --output=%x-%A_%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
# SITE: add --account and --partition, and fit the sizes to your nodes.
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00

# SITE: load the modules that launch/setup was run with, and name the checkout and the launcher.
parbem_home=${PARBEM_HOME:-$SLURM_SUBMIT_DIR}
launcher=${PARBEM_LAUNCHER:-mpirun} # or "srun --mpi=pmix"

source "$parbem_home/slurm/common.sh"
[ "${SLURM_ARRAY_TASK_ID:-0}" -ge 1 ] && [ "$SLURM_ARRAY_TASK_ID" -le $# ] || fail "submit this with --array=1-$#."
exec "${launch[@]}" "${!SLURM_ARRAY_TASK_ID}"
