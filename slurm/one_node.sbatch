#!/bin/bash
# One node, no MPI. The arguments are those of `gsp run`:
#
#   sbatch slurm/one_node.sbatch model.py:simulate --systems designs.csv --delta 0.5
#
# `gsp plan` suggests a --time. Options to sbatch override the ones below.
#SBATCH --job-name=gsp
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --time=01:00:00
# Stop and report a minute before the time limit.
#SBATCH --signal=B:USR1@60

# --- Your site -----------------------------------------------------------------------------------
##SBATCH --account=my-project
##SBATCH --partition=compute
# module load python
# source ~/venvs/gsp/bin/activate
# To go on with a stopped job's work, submit again with RUN set to its name.
RUN=${RUN:-gsp-$SLURM_JOB_ID}
# -------------------------------------------------------------------------------------------------

# exec, so that Slurm's signal reaches gsp. It starts a worker for each CPU of the job.
exec gsp run --checkpoint "$RUN.ckpt" --output "$RUN" "$@"
