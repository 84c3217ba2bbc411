# Sourced by the templates, after they have set $parbem_home and $launcher.
set -euo pipefail

source "$parbem_home/launch/common.sh"
[ -e "$venv/ready" ] || fail "run $parbem_home/launch/setup on a login node first."
source "$venv/environment"

# One thread for each core of a rank. Newer Slurm does not hand --cpus-per-task on to srun.
cores=${SLURM_CPUS_PER_TASK:-1}
export OMP_NUM_THREADS=$cores OPENBLAS_NUM_THREADS=1 SRUN_CPUS_PER_TASK=$cores

if [ "$launcher" != mpirun ]; then
    read -ra launch <<<"$launcher --kill-on-bad-exit --cpu-bind=cores"
elif [[ $("$mpirun" --version 2>&1) =~ Open\ ?(MPI|RTE) ]]; then
    launch=("$mpirun" -n "$SLURM_NTASKS" --map-by "slot:PE=$cores" --bind-to core)
    if [ "$(id -u)" = 0 ]; then launch+=(--allow-run-as-root); fi
else
    launch=("$mpirun" -n "$SLURM_NTASKS" -bind-to "core:$cores")
fi

# With --resume a job that was pre-empted, or is submitted again, loses only seconds.
launch+=("$venv/bin/parbem" run --resume)
