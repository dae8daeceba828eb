#!/bin/bash
# Weak scaling: the deck is one core's share, and ranks double up to the allocation.
#   sbatch [-N nodes ...] weak.sbatch DECK OUT [options of perf/study] [section.key=value ...]
#SBATCH --job-name=minidd-weak
#SBATCH --output=minidd-weak-%j.out
#SBATCH --exclusive
#SBATCH --time=01:00:00

# $0 is a copy in Slurm's spool, so ask Slurm where the original is.
here=${MINIDD_JOBSCRIPTS:-$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)/[^/]*\.sbatch.*|\1|p')}
# shellcheck source=/dev/null
. "${here:-jobscripts}/job.sh" weak "$@"
