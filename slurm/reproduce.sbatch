#!/bin/bash
# The paper's tables for all three instances, about 8,000 million replications in all. Arguments
# are those of `gsp reproduce`:
#
#   sbatch --ntasks=64 slurm/reproduce.sbatch
#SBATCH --job-name=gsp-reproduce
#SBATCH --time=08:00:00

# --- Your site -----------------------------------------------------------------------------------
##SBATCH --account=my-project
##SBATCH --partition=compute
# module load python openmpi java
# source ~/venvs/gsp/bin/activate
LAUNCHER=${LAUNCHER:-mpiexec -n ${SLURM_NTASKS:?give --ntasks, or --ntasks-per-node}}
# A Spark cluster for the Spark rows. Without one they share the first node's cores. The Hadoop rows
# need HADOOP_HOME.
SPARK_MASTER=${SPARK_MASTER:-local[$SLURM_CPUS_ON_NODE,4]}
# -------------------------------------------------------------------------------------------------

exec gsp reproduce --systems 3249 57624 1016127 --max-minutes 240 --launcher "$LAUNCHER" \
    --workers $((SLURM_NTASKS - 1)) --master "$SPARK_MASTER" "$@"
