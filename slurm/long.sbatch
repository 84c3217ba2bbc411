#!/usr/bin/env bash
# A case that outlasts the time limit:  sbatch slurm/long.sbatch CASE.toml [MORE WORDS]
# Shortly before the limit it checkpoints, and requeues itself. A run that fails is not requeued.
#SBATCH --job-name=parbem-long
#SBATCH --output=%x-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@180
# SITE: add --account and --partition, and fit the sizes to your nodes.
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=16
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=12:00:00

# SITE: load the modules that launch/setup was run with, and name the checkout and the launcher.
parbem_home=${PARBEM_HOME:-$SLURM_SUBMIT_DIR}
launcher=${PARBEM_LAUNCHER:-mpirun} # or "srun --mpi=pmix"

source "$parbem_home/slurm/common.sh"

warned=false
trap 'warned=true; kill -USR1 "${run:-}" 2>/dev/null || true' USR1
"${launch[@]}" "$@" &
run=$!

# The signal ends the first wait early, and then the second gets the run's status.
status=0
wait $run || status=$?
if $warned; then
    status=0
    wait $run || status=$?
fi

if $warned && [ $status != 0 ]; then
    # The limit ends the cycle if the time does not even suffice to assemble.
    [ "${SLURM_RESTART_COUNT:-0}" -lt "${PARBEM_MOST_RESTARTS:-50}" ] || fail "requeued too often; raise --time."
    say "Requeueing job $SLURM_JOB_ID"
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
