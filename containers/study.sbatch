#!/bin/bash
# A study as a job array: sbatch containers/study.sbatch STUDY DIR
# Each job takes its share of the cases and hands them to its ranks as they fall free. Submit it again to finish what
# the time limit cut off. Afterwards, `condrad study STUDY -o DIR` writes the table and the report of the whole.
#SBATCH --job-name=condrad-study
#SBATCH --array=1-4
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=32
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail

srun --mpi=pmi2 condrad study "$1" -o "$2" --share "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT" --no-report
