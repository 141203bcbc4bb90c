#!/bin/bash
# A study as a job array: sbatch containers/study.sbatch STUDY DIR [SHARES], with condrad's environment active
# For other than 4 shares give both numbers: sbatch --array=1-8 containers/study.sbatch STUDY DIR 8
# Each job takes its share of the cases and hands them to its ranks as they fall free. To finish what the time limit
# cut off, submit it again, or one task of it with --array=3. Afterwards, `condrad study STUDY -o DIR` writes the table
# and the report of the whole.
#SBATCH --job-name=condrad-study
#SBATCH --array=1-4
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=32
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --signal=TERM@60
#SBATCH --requeue
set -euo pipefail

shares=${3:-4} # Not SLURM_ARRAY_TASK_COUNT, which counts only the tasks of this submission.

# Open MPI 5 starts through PMIx alone, and MPICH as a rule through PMI-2. SLURM_MPI_TYPE overrides the choice.
case $(python -m mpi4py --mpi-lib-version) in
"Open MPI"*) export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix} ;;
*) export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2} ;;
esac

srun condrad study "$1" -o "$2" --share "$SLURM_ARRAY_TASK_ID/$shares" --no-report
