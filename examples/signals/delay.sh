#!/bin/sh
# One replication: delay.sh NETWORK SEED. It prints the mean seconds that a vehicle loses.
set -e
sumo --net-file "$1" --additional-files scenario.add.xml --seed "$2" --duration-log.statistics \
    --no-step-log --xml-validation never --xml-validation.net never >log
awk '$1 == "TimeLoss:" { print $2 }' log
