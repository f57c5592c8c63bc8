#!/bin/sh
# Which green times suit a crossing? It needs SUMO: pip install eclipse-sumo
set -e
cd "$(dirname "$0")"
netconvert -n crossing.nod.xml -e crossing.edg.xml -x crossing.con.xml -o crossing.net.xml >&2
gsp run command --systems timings.csv --template scenario.add.xml --minimize --delta 2 --crn \
    --timeout 60 "$@" -- ./delay.sh ./crossing.net.xml '{seed}'
