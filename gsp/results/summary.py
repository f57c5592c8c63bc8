"""A result in words, for a terminal or a notebook."""

import html
import math
import textwrap

from gsp.results.record import Record
from gsp.text import counted, duration, label, printable


def as_text(result: Record) -> str:
    lines = [_headline(result)]
    for name, text in _facts(result):
        lines += textwrap.wrap(
            printable(text), 100, initial_indent=f"  {name:<11}", subsequent_indent=" " * 13
        )
    return "\n".join(lines)


def as_html(result: Record) -> str:
    def row(tag: str, cells: list[str]) -> str:
        style = 'style="text-align: left"'
        return f"<tr>{''.join(f'<{tag} {style}>{_escape(cell)}</{tag}>' for cell in cells)}</tr>"

    facts = "".join(row("td", [name, text]) for name, text in _facts(result))
    others = list(result.outputs)[1:]
    titles = ["index", "system", result.objective or "mean", "standard error", *others]
    leaders = row("th", [*titles, "replications"])
    for index, name in result.leaders[:10]:
        size = result.sample_sizes[index]
        error = standard_error(result, index)
        means = [f"{result.outputs[output][index]:.5g}" for output in others]
        cells = [str(index), name, _mean(result, index), f"{error:.2g}", *means, f"{size:,}"]
        leaders += row("td", cells)
    # The classes keep MathJax away from dollar signs in users' text.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{_escape(_headline(result))}</b></p>'
        f"<table>{facts}</table><table>{leaders}</table></div>"
    )


def standard_error(result: Record, index: int) -> float:
    return math.sqrt(result.variances[index] / max(result.sample_sizes[index], 1))


def _escape(text: str) -> str:
    return html.escape(printable(text))


def _headline(result: Record) -> str:
    total = len(result.means)
    if result.status == "infeasible":
        return f"None of the {counted(total, 'system')} meets the limits"
    if result.status == "selected" and result.top > 1:
        first = f"The first is {result.best_index}: {label(result.best)}"
        return f"Selected {len(result.selected)} of {total:,} systems. {first}"
    if result.status == "selected":
        return f"Selected system {result.best_index} of {total:,}: {label(result.best)}"
    stopped = f"Stopped ({result.stop_reason}) with {result.survivors:,} of {total:,} systems left"
    if result.best_index is None:
        return f"{stopped}, and no leader yet"
    return f"{stopped}. The leader is system {result.best_index}: {label(result.best)}"


def _mean(result: Record, index: int) -> str:
    """With enough digits to show differences of delta, however large the mean."""
    mean = float(result.means[index]) + 0.0  # never -0
    size = abs(mean) / result.delta
    digits = math.ceil(math.log10(size)) + 2 if 1 < size < math.inf else 0
    return f"{mean:.{min(max(digits, 5), 17)}g}"


def _outputs(result: Record, index: int, error_name: str | None = None) -> str:
    parts = []
    for name, means in result.outputs.items():
        error = f" ({error_name}{result.standard_errors[name][index]:.2g})"
        parts.append(f"{name} {means[index]:.5g}{error * (error_name is not None)}")
        error_name = error_name and ""
    return ", ".join(parts)


def _facts(result: Record) -> list[tuple[str, str]]:
    facts = []
    if result.best_index is not None and result.mean is not None:
        index = result.best_index
        size = counted(int(result.sample_sizes[index]), "replication")
        direction = "smaller" if result.minimize else "larger"
        error = f"standard error {standard_error(result, index):.2g}"
        facts.append(("Mean", f"{_mean(result, index)} ({error}, {size}; {direction} is better)"))
        if len(result.outputs) > 1:
            facts.append(("Outputs", _outputs(result, index, "standard error ")))
    if result.top > 1 or result.status == "infeasible":
        title, count = ("Shortlist", len(result.selected)) if result.selected else ("Closest", 3)
        for place, (index, name) in enumerate(result.leaders[: min(count, 20)]):
            means = _outputs(result, index) or _mean(result, index)
            facts.append(("" if place else title, f"{index} ({label(name, 60)}): {means}"))
    for place, cause in enumerate(list(result.dropped.values())[:5]):
        facts.append(("" if place else "Dropped", cause.splitlines()[0]))
    workers = counted(result.workers, f"{result.backend} worker")
    cost = (
        f"{counted(result.replications, 'replication')} in {duration(result.wall_seconds)} on "
        f"{workers}, {result.utilization:.0%} utilization"
    )
    if result.replications_simulated < result.replications:
        cost += f"; {result.replications_simulated:,} were simulated in this run"
    why = f" ({result.procedure_reason})" if result.procedure_reason else ""
    return [
        *facts,
        ("Guarantee", result.guarantee),
        ("Cost", cost),
        ("Procedure", f"{result.procedure}{why}, seed {result.seed}"),
        *(("Warning", warning) for warning in result.warnings if warning not in result.guarantee),
    ]
