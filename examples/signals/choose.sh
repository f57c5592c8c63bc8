#!/bin/sh
# Which green times suit a crossing? It needs SUMO: pip install eclipse-sumo
set -e
cd "$(dirname "$0")"
netconvert -n crossing.nod.xml -e crossing.edg.xml -x crossing.con.xml -o crossing.net.xml >&2
gsp run command --systems timings.csv --template scenario.add.xml \
    --answer-file statistics.xml --pattern 'TripStatistics .* timeLoss="(?P<delay>[^"]+)"' \
    --objective delay --minimize --delta 2 --crn --timeout 60 "$@" -- \
    sumo --net-file crossing.net.xml --additional-files scenario.add.xml --seed '{seed}' \
    --statistic-output statistics.xml --duration-log.statistics --no-step-log \
    --xml-validation never --xml-validation.net never
