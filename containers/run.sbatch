#!/bin/bash
# One large case: sbatch containers/run.sbatch CASE DIR, with condrad's environment active
# Five minutes before the limit the ranks get SIGTERM and write a checkpoint. Submit it again, on any number of
# ranks, to go on.
#SBATCH --job-name=condrad-run
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --signal=TERM@300
#SBATCH --requeue
set -euo pipefail

# Open MPI 5 starts through PMIx alone, and MPICH as a rule through PMI-2. SLURM_MPI_TYPE overrides the choice.
case $(python -m mpi4py --mpi-lib-version) in
"Open MPI"*) export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix} ;;
*) export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2} ;;
esac

srun condrad doctor
srun condrad run "$1" -o "$2" --restart
