"""The three plots of a result. They do not touch pyplot, so they need no screen."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from gsp.results.factors import short_labels
from gsp.results.record import Record
from gsp.results.summary import margin, standard_error
from gsp.text import counted


def survivors(result: Record) -> Figure:
    figure, axes = _figure(f"Systems left after each round of {result.procedure}")
    stages = [stage for stage in result.stages if stage.stage > 0]
    rounds = [-1, *(stage.round for stage in stages)]
    left = [len(result.means), *(stage.survivors for stage in stages)]
    axes.plot(rounds, left, marker="o" if len(rounds) < 40 else None)
    axes.set(yscale="log", xlabel="round (0 is the first stage)", ylabel="systems")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter(lambda x, _: "start" if x == -1 else f"{x:g}")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.tick_params(axis="y", which="minor", labelleft=False)
    return figure


def leaders(result: Record) -> Figure:
    indices = [index for index, _ in result.leaders]
    names = [textwrap.fill(name, 60) for name in short_labels(result, indices)]
    lines = max((name.count("\n") + 1 for name in names), default=1)
    figure, axes = _figure("Leading systems", height=min(1.8 + 0.22 * lines * len(names), 60))
    errors = [2 * standard_error(result, index) for index in indices]
    axes.errorbar(result.means[indices], range(len(indices)), xerr=errors, fmt="o", markersize=4)
    if result.mean is not None:
        axes.plot(result.mean, 0, "o", color="C1", zorder=3)
    if result.mean is not None and (delta := margin(result)):
        edge = result.mean + (delta if result.minimize else -delta)
        axes.axvspan(edge, result.mean, color="C1", alpha=0.15, label="within delta of the first")
        figure.legend(loc="outside lower right", frameon=False)
    axes.set_yticks(range(len(indices)), names, parse_math=False, usetex=False)
    axes.invert_yaxis()
    axes.set_xlabel("sample mean, with two standard errors")
    return figure


def activity(result: Record) -> Figure:
    figure, axes = _figure(f"Activity of {counted(result.workers, 'worker')}")
    ends, simulating, screening = result.activity.T
    edges = np.concatenate([[0], ends])
    busy = np.minimum(simulating + screening, 1)
    axes.stairs(simulating, edges, fill=True, label="simulating")
    axes.stairs(busy, edges, baseline=simulating, fill=True, label="screening")
    axes.set(xlabel="seconds", ylabel="share of workers", ylim=(0, 1.02), xlim=(0, edges[-1]))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower right", ncols=2, frameon=False)
    return figure


def _figure(title: str, height: float = 4.0) -> tuple[Figure, Any]:
    figure = Figure(figsize=(7.5, height), layout="constrained")
    axes = figure.add_subplot(title=title)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


PLOTS = {"survivors": survivors, "leaders": leaders, "activity": activity}
