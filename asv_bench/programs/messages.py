"""On two ranks: the master's time to send one task of 20 batches and to receive its answer."""

import json
import time

import numpy as np

from gsp.backends.ranks import join_ranks
from gsp.moments.tally import Tally
from gsp.runtime.stopping import Stop
from gsp.runtime.tasks import Done, Task

TASKS, ROUNDS = 20, 500
channel, spent = join_ranks("mpi", Stop()), 0.0
for _ in range(ROUNDS):
    if channel.rank == 1:
        for _ in range(TASKS):
            channel.send(0, Done(channel.receive(60).id, Tally.zeros(20), 0.5))
        channel.flush()
        continue
    began = time.perf_counter()
    for number in range(TASKS):
        channel.send(1, Task(number, np.zeros((20, 3), np.int64), 1.0))
    spent += time.perf_counter() - began
    time.sleep(0.005)  # so that no waiting is counted
    began = time.perf_counter()
    for _ in range(TASKS):
        channel.receive(60)
    spent += time.perf_counter() - began
channel.close()
if channel.rank == 0:
    print(json.dumps({"seconds": spent / (TASKS * ROUNDS)}))
