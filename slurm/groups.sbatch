#!/usr/bin/env bash
# One case, with its independent modes split over groups of ranks:  sbatch slurm/groups.sbatch CASE.toml [MORE WORDS]
# By default each node is a group, so that only the steps' results cross the network. PARBEM_GROUPS sets another number.
#SBATCH --job-name=parbem-groups
#SBATCH --output=%x-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
# SITE: add --account and --partition, and fit the sizes to your nodes.
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=16
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00

# SITE: load the modules that launch/setup was run with, and name the checkout and the launcher.
parbem_home=${PARBEM_HOME:-$SLURM_SUBMIT_DIR}
launcher=${PARBEM_LAUNCHER:-mpirun} # or "srun --mpi=pmix"

source "$parbem_home/slurm/common.sh"
exec "${launch[@]}" --mode-groups "${PARBEM_GROUPS:-$SLURM_JOB_NUM_NODES}" "$@"
