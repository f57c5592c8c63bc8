"""A result in words."""

import math
import textwrap

from gsp.results.record import Record
from gsp.text import counted, duration, label, printable


def as_text(result: Record) -> str:
    lines = [headline(result)]
    for name, text in _facts(result):
        lines += textwrap.wrap(
            printable(text), 100, initial_indent=f"  {name:<11}", subsequent_indent=" " * 13
        )
    return "\n".join(lines)


def standard_error(result: Record, index: int) -> float:
    return math.sqrt(result.variances[index] / max(result.sample_sizes[index], 1))


def margin(result: Record) -> float | None:
    """Delta in the objective's units. A relative one is taken of the choice's estimate."""
    if isinstance(result.delta, str):
        return float(result.delta.rstrip("%")) / 100 * abs(result.mean or 0)
    return result.delta


def headline(result: Record) -> str:
    total = len(result.means)
    if result.trajectory and result.best_index is not None:
        state = (
            "Selected the best"
            if result.status == "selected"
            else f"Stopped ({result.stop_reason}). The leader"
        )
        return f"{state} of {counted(total, 'finalist')}: {label(result.best, 200)}"
    if result.status == "infeasible":
        return f"None of the {counted(total, 'system')} meets the limits"
    if result.status == "selected" and result.top > 1:
        first = f"The first is {result.best_index}: {label(result.best)}"
        return f"Selected {len(result.selected)} of {total:,} systems. {first}"
    if result.status == "selected":
        return f"Selected system {result.best_index} of {total:,}: {label(result.best)}"
    if result.status == "undecided":
        leads = f"The leader is system {result.best_index}: {label(result.best)}"
        leads = "None leads yet" if result.best_index is None else leads
        return f"Undecided among {counted(total, 'system')}. {leads}"
    stopped = f"Stopped ({result.stop_reason}) with {result.survivors:,} of {total:,} systems left"
    if result.best_index is None:
        return f"{stopped}, and no leader yet"
    return f"{stopped}. The leader is system {result.best_index}: {label(result.best)}"


def _mean(result: Record, index: int) -> str:
    """With enough digits to show differences of delta, however large the mean."""
    mean = float(result.means[index]) + 0.0  # never -0
    size = abs(mean) / (margin(result) or math.inf)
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
    facts = [("Read", result.reading)] if result.reading else []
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
    warnings = [("Warning", warning) for warning in further_warnings(result)]
    facts += [("Guarantee", result.guarantee), *outlook(result), *dropped(result, 5)]
    return [*facts, *costs(result), *warnings]


def outlook(result: Record) -> list[tuple[str, str]]:
    """For results that others ran: where each system stands, and what to run next."""
    if result.workers or result.contenders is None:
        return []
    rivals = sorted(set(result.contenders) - set(result.selected))
    others = sorted(set(range(len(result.means))) - {*rivals, *result.selected})
    facts = [("Contenders", _some(result, rivals)), ("Ruled out", _some(result, others))]
    if result.status != "undecided":
        return facts
    if result.next_runs:
        advice = (
            f"{counted(len(result.next_runs), 'run')} now (next_runs, or --next FILE), and about "
            f"{result.replications_to_go:,} in all."
        )
    elif result.delta is None:
        advice = "Give a delta, the shortfall that you accept, to be told which runs to make."
    else:
        advice = "Sizes that were fixed in advance allow no further runs."
    if result.parameters.get("fixed") is False:
        advice += (
            " If the numbers of runs were fixed in advance, and no more will follow, fixed=True "
            "(--fixed) gives tighter bounds."
        )
    return [*facts, ("Next", advice)]


def _some(result: Record, indices: list[int]) -> str:
    names, systems = dict(result.leaders), result._systems
    shown = [label(systems[i], 40) if systems else names.get(i, str(i)) for i in indices[:6]]
    more = f"; and {len(indices) - 6:,} more" * (len(indices) > 6)
    return "; ".join(shown) + more if shown else "none"


def further_warnings(result: Record) -> list[str]:
    """Those that say more than the claim and the list of dropped systems do."""
    return [w for w in result.warnings if w not in result.guarantee and not w.startswith("Dropped")]


def dropped(result: Record, most: int) -> list[tuple[str, str]]:
    causes = [cause.splitlines()[0] for cause in list(result.dropped.values())[:most]]
    return [("" if place else "Dropped", cause) for place, cause in enumerate(causes)]


def costs(result: Record) -> list[tuple[str, str]]:
    if not result.workers:
        return []
    workers = counted(result.workers, f"{result.backend} worker")
    cost = (
        f"{counted(result.replications, 'replication')} in {duration(result.wall_seconds)} on "
        f"{workers}, {result.utilization:.0%} utilization"
    )
    if result.replications_reused:
        new = result.replications_simulated
        cost += f"; {result.replications_reused:,} were reused from the store, and {new:,} new"
    elif result.replications_simulated < result.replications:
        cost += f"; {result.replications_simulated:,} were simulated in this run"
    why = f" ({result.procedure_reason})" if result.procedure_reason else ""
    return [("Cost", cost), ("Procedure", f"{result.procedure}{why}, seed {result.seed}")]
