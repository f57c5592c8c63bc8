"""Reading a million designs of five columns, against a bare pass of the csv module."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from .common import measured, track

PROGRAM = """
import csv, json, sys, time
from gsp import read_systems
began = time.perf_counter()
for row in csv.reader(open(sys.argv[1], newline="")):
    pass
middle = time.perf_counter()
read_systems(sys.argv[1])
print(json.dumps({"ratio": (time.perf_counter() - middle) / (middle - began)}))
"""


class MillionRows:
    def setup_cache(self):
        rng = np.random.default_rng(1)
        with tempfile.TemporaryDirectory() as folder, open(Path(folder, "t.csv"), "w") as file:
            file.write("name,servers,rate,policy,cost\n")
            for i in range(10**6):
                file.write(
                    f"plan{i},{i % 50},{rng.random()},{'lifo' if i % 3 else 'fifo'},{i / 4}\n"
                )
            file.flush()
            return measured([sys.executable, "-c", PROGRAM, file.name])

    track_time = track("ratio", "times the csv module's")
    track_memory = track("megabytes", "MB")
