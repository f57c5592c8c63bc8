"""Draws the README's plot from saved results: plot_survivors.py OUTPUT.png RESULT..."""

import sys

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

import gsp

figure = Figure(figsize=(7, 3.4), layout="constrained")
axes = figure.add_subplot(yscale="log", xlabel="million replications", ylabel="systems left")
for result in map(gsp.Result.load, sys.argv[2:]):
    used = np.cumsum([0, *(stage.replications for stage in result.stages)]) / 1e6
    left = [len(result.means), *(stage.survivors for stage in result.stages)]
    axes.step(used, left, where="post", label=f"{result.procedure}: {used[-1]:.0f} million")
axes.set_title(f"Flow line with {left[0]:,} systems, delta {result.delta:g}")
axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
axes.spines[["top", "right"]].set_visible(False)
axes.legend(frameon=False)
figure.savefig(sys.argv[1], dpi=110)
