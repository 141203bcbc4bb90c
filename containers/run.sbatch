#!/bin/bash
# One large case: sbatch containers/run.sbatch CASE DIR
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

srun --mpi=pmi2 condrad doctor
srun --mpi=pmi2 condrad run "$1" -o "$2" --restart
