"""A program that stays running, against one that starts for each replication."""

import tempfile
from pathlib import Path

import gsp

from .common import seconds, track

# About a millisecond a replication.
MODEL = """
day <- function(rate, seed) {
  set.seed(seed)
  walk <- cumsum(rexp(15000, rate) - rexp(15000, 1))
  sprintf("%.17g", rate + mean(walk - cummin(pmin(walk, 0))))
}
given <- as.numeric(commandArgs(trailingOnly = TRUE))
if (length(given)) { cat(day(given[1], given[2]), "\\n"); quit() }
input <- file("stdin", "r")
while (length(line <- readLines(input, n = 1))) {
  fields <- strsplit(line, "\\t")[[1]]
  cat(fields[1], day(as.numeric(fields[2]), as.numeric(fields[3])), "\\n")
  flush(stdout())
}
"""


class PersistentR:
    timeout = 900

    def setup_cache(self):
        results = []

        def run(script, persistent):
            command = gsp.Command(["Rscript", script, "{rate}", "{seed}"], persistent=persistent)
            rates = gsp.grid(rate=[1.2 + step / 10 for step in range(20)])
            problem = gsp.Problem(command, rates, minimize=True)
            results.append(gsp.select(problem, 0.05, crn=True, seed=1, workers=2))

        with tempfile.TemporaryDirectory() as folder:
            script = Path(folder, "queue.R")
            script.write_text(MODEL)
            times = [seconds(run, script, persistent) for persistent in (True, False)]
        if results[0].means.tolist() != results[1].means.tolist():
            raise RuntimeError("the two gave different answers")
        pace = results[0].simulation_seconds / results[0].replications_simulated
        return {"speedup": times[1] / times[0], "persistent": times[0], "pace": 1e3 * pace}

    track_speedup = track("speedup", "times")
    track_persistent = track("persistent", "seconds")
    track_replication = track("pace", "ms")
