#!/bin/bash
# PAPI counters: the whole allocation, with one group of events per pass.
#   sbatch [-N nodes ...] counters.sbatch DECK OUT [options of perf/study] [section.key=value ...]
#SBATCH --job-name=minidd-counters
#SBATCH --output=minidd-counters-%j.out
#SBATCH --exclusive
#SBATCH --time=01:00:00

# $0 is a copy in Slurm's spool, so ask Slurm where the original is.
here=${MINIDD_JOBSCRIPTS:-$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)/[^/]*\.sbatch.*|\1|p')}
# shellcheck source=/dev/null
. "${here:-jobscripts}/job.sh" counters "$@"
