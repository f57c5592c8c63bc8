"""From a finished or stopped run to its result."""

import math
from typing import Any

import numpy as np

from gsp.arrays import Floats, Ints, largest
from gsp.errors import RunWarning
from gsp.evidence.question import Question
from gsp.moments.tally import Tally
from gsp.procedures.base import Goal
from gsp.procedures.choice import Choice
from gsp.procedures.standings import NOT_ELIMINATED, Standings
from gsp.redaction import brief
from gsp.results.claims import Claim, claim
from gsp.results.diagnostics import diagnose
from gsp.results.differences import paired_differences
from gsp.results.result import Result
from gsp.runtime.audit import Findings
from gsp.runtime.driver import Outcome
from gsp.runtime.tasks import Backend, Job
from gsp.simulation.problem import Subject, required_outputs
from gsp.text import label
from gsp.version import __version__

_LEADERS, _MANY = 20, 100_000


@np.errstate(all="warn", under="ignore")
def assemble(
    run: Outcome,
    job: Job,
    choice: Choice,
    goal: Goal,
    backend: Backend,
    startup_seconds: float,
    findings: Findings,
    command: str,
) -> Result:
    problem, streams = job.problem, job.streams
    standings, usage, wall = run.standings, run.usage, run.wall_seconds
    procedure, took_over = choice.procedure.deciding_procedure(standings)
    claimed = claim(
        run,
        problem,
        procedure,
        goal,
        findings.faults(standings.samples.ignores_rng or usage.uses_globals),
    )
    is_unfounded = goal.crn and procedure.needs_independence
    warnings = (
        *diagnose(run, problem, claimed, findings.unrepeatable, goal.crn),
        *(RunWarning(straggler.describe(job)) for straggler in run.stragglers[:3]),
    )
    busy = usage.simulation_seconds / wall
    return Result(
        **findings_of(standings, goal, problem, claimed, warnings, is_unfounded),
        status=_status(run),
        stop_reason=run.stop_reason,
        dropped={index: brief(error) for index, error in run.dropped.items()},
        command=command,
        procedure=type(procedure).__name__,
        procedure_reason=took_over or choice.reason,
        parameters=dict(vars(procedure)),
        seed=streams.seed if isinstance(streams.seed, int) else tuple(streams.seed),
        rng=streams.generator,
        crn=streams.crn,
        backend=backend.name,
        workers=backend.workers,
        replications=run.replications,
        replications_simulated=usage.replications,
        retries=backend.retries,
        startup_seconds=startup_seconds,
        wall_seconds=wall,
        simulation_seconds=usage.simulation_seconds,
        screening_seconds=usage.screening_seconds,
        utilization=min(busy / backend.workers, 1.0),
        utilization_with_master=min(busy / (backend.workers + backend.separate_master), 1.0),
        stages=run.stages,
        activity=usage.activity(wall),
    )


def _status(run: Outcome) -> str:
    if run.stop_reason:
        return "stopped"
    if run.standings.verdict.obstacle:
        return "undecided"
    return "selected" if len(run.standings.selected()) else "infeasible"


def findings_of(
    standings: Standings,
    question: Question,
    subject: Subject,
    claimed: Claim,
    warnings: tuple[UserWarning, ...],
    is_unfounded: bool = False,
) -> dict[str, Any]:
    """The fields of a result that do not depend on how the samples were got."""
    systems, best, minimize = subject.systems, standings.leader(), question.minimize
    samples, leaders = standings.samples, _leaders(standings, question)
    means, variances, _ = _statistics(samples.objective, samples.size, minimize)
    outputs, errors = {}, {}
    names, required = samples.tally.names, len(required_outputs(subject))
    for name in [*names[:required], *sorted(names[required:])]:
        column = names.index(name)
        tally, is_negated = samples.tally.output(column), minimize and column == 0
        outputs[name], _, errors[name] = _statistics(tally, samples.size, is_negated)
    contenders = None if claimed.fault or is_unfounded else standings.verdict.contenders
    return {
        "best_index": best,
        "best": None if best is None else systems[best],
        "mean": None if best is None or math.isnan(means[best]) else float(means[best]),
        "selected": tuple(standings.selected().tolist()),
        "contenders": None if contenders is None else tuple(contenders.tolist()),
        "outputs": outputs,
        "standard_errors": errors,
        "objective": subject.objective,
        "constraints": subject.constraints,
        "top": question.top,
        "delta": question.given_delta if question.delta > 0 else None,
        "quantile": question.quantile,
        "per": subject.per,
        "criteria": tuple(map(tuple, question.criteria)),
        "instances": question.instances,
        "baseline": question.baseline,
        "improvement": claimed.improvement,
        "differences": paired_differences(samples, question, best, leaders),
        "alpha": question.alpha,
        "minimize": minimize,
        "guarantee": claimed.text,
        "guaranteed": claimed.guaranteed,
        "basis": claimed.basis,
        "certified_gap": claimed.certified_gap,
        "survivors": len(standings.alive),
        "warnings": tuple(str(warning).partition("\n")[0] for warning in warnings),
        "version": __version__,
        "leaders": tuple((i, label(systems[i])) for i in leaders.tolist()),
        "means": means,
        "variances": variances,
        "sample_sizes": standings.size,
        "eliminated_in": standings.eliminated_in,
        "_systems": systems,
        "_warnings": warnings,
    }


def _statistics(tally: Tally, size: Ints, is_negated: bool) -> tuple[Floats, Floats, Floats]:
    """Means in the user's sign, variances and standard errors. They are NaN where unknown."""
    size, sign = tally.present(size), -1 if is_negated else 1
    with np.errstate(all="ignore"):
        means = np.where((size > 0) & np.isfinite(tally.mean), sign * tally.mean + 0.0, np.nan)
        is_known = (size > 1) & np.isfinite(tally.squares)
        variances = np.where(is_known, tally.squares / (size - 1), np.nan)
        return means, variances, np.sqrt(variances / size)


def _leaders(standings: Standings, question: Question) -> Ints:
    """The selected, and then the highest cautious estimates; a plain mean would favour the lucky.

    Those that seem to break a limit come last, the closest first. The baseline is always there.
    """
    chosen, seen = standings.selected(), np.flatnonzero(standings.size > 1)
    if len(seen) > _MANY:  # The others were left behind at their first look.
        further = np.flatnonzero(standings.size > standings.size[seen].min())
        seen = further if len(further) > _LEADERS + len(chosen) else seen
    seen = seen[~np.isin(seen, chosen)]
    excess = standings.samples.violation(question, seen) if len(seen) else np.zeros(0)
    fitting, breaking = seen[excess <= 0], seen[excess > 0]
    error = np.sqrt(standings.variance(fitting) / standings.size[fitting])
    score = standings.mean[fitting] - 2 * error
    is_alive = standings.eliminated_in[fitting] == NOT_ELIMINATED
    groups = [fitting[part][largest(score[part], _LEADERS)] for part in (is_alive, ~is_alive)]
    others = np.concatenate(groups)[: max(_LEADERS - len(chosen), 0)]
    others = others[np.argsort(-standings.mean[others], kind="stable")]
    closest = breaking[largest(-excess[excess > 0], _LEADERS)]
    ranked: Ints = np.concatenate([chosen, others, closest])
    ranked, baseline = ranked[: max(_LEADERS, len(chosen))], question.baseline
    if baseline is not None and baseline not in ranked and standings.size[baseline] > 1:
        return np.append(ranked, baseline)
    return ranked
