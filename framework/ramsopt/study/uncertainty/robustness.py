"""How the recommendation fares over the uncertain inputs: the key `robustness` of a result."""

from dataclasses import replace
from typing import Any

import numpy as np

from ramsopt._base.formatting import counted, shorten
from ramsopt._base.json_values import jsonable
from ramsopt.core.goal import Goal
from ramsopt.core.history import Scores
from ramsopt.core.task import Task
from ramsopt.decision.choice import Contest
from ramsopt.decision.front import find_front
from ramsopt.results.document import LONGEST_LABEL
from ramsopt.spaces import Batch, Floats, Row
from ramsopt.study.bases import bases_of
from ramsopt.study.result import Result
from ramsopt.study.solutions import caveats_of
from ramsopt.study.uncertainty.control_variate import FURTHER_POINTS, Predictions, can_predict
from ramsopt.study.uncertainty.draws import Draws
from ramsopt.study.uncertainty.drivers import drivers_of, has_heavy_tail
from ramsopt.study.uncertainty.estimates import Estimate, probability
from ramsopt.study.uncertainty.rivals import WIDEST_WITH_NEIGHBOURS, rivals_of

_POINTS = (0.05, 0.5, 0.95)
_FEWEST_FOR_RIVALS = 256
_FEWEST_DRAWS = 16
_LONGEST_FAILURE = 300
_MOST_BARS = 12
_SMALLEST_BAR = 0.001
"""A smaller share of the variance is mostly the error of the fit."""
_NOT_DRAWN = (
    "The uncertain inputs have not been drawn for the recommendation, so its figures hold only at "
    "the stated inputs. A run that goes to its end draws them."
)


def draw_for_result(result: Result, task: Task, draws: Draws) -> None:
    """Get the draws that `with_robustness` needs. `task` has the values of the search itself."""
    if result.recommended is not None:
        winner = int(result.front_positions[result.recommended])
        if winner >= task.known:
            draws.check_setup(task.history.candidates[winner], task.history.values[winner])
        _draw(draws, _compared(result, draws))


def with_robustness(result: Result, task: Task, draws: Draws) -> Result:
    robustness = None
    notes = list(result.notes)
    if result.recommended is not None:
        robustness = robustness_of(task, draws, _compared(result, draws))
        if robustness is None:
            notes.append(_NOT_DRAWN)
    failures = draws.failures()
    # The recommendation's own failures have a warning of their own.
    if failures and not (robustness and robustness["failed"]):
        notes.append(
            f"{counted(len(failures), 'evaluation')} at drawn inputs failed, which counts as "
            f"missing every limit. The first: {shorten(failures[0], _LONGEST_FAILURE)}"
        )
    return replace(result, robustness=robustness, notes=notes)


def _compared(result: Result, draws: Draws) -> Batch:
    """The recommendation, and then its rivals."""
    front = result.front_positions
    winner = int(front[result.recommended])
    rivals = rivals_of(result.task, draws, winner, front[result.shortlist].tolist(), front)
    return np.vstack([result.task.history.candidates[winner], rivals])


def _rival_count(draws: Draws, rivals: int) -> int:
    """All rivals together get at most twice the recommendation's draws, unless that is too few."""
    halvings = max(rivals - 1, 1).bit_length() - 1
    return max(draws.count >> halvings, _FEWEST_FOR_RIVALS)


def _draw(draws: Draws, compared: Batch) -> None:
    rivals = len(compared) - 1
    draws.extend(compared, [draws.count, *[_rival_count(draws, rivals)] * rivals])


def robustness_of(task: Task, draws: Draws, compared: Batch) -> dict[str, Any] | None:
    """Of the first of `compared`, from the draws that there are. None if they are too few."""
    _draw(draws, compared)
    goal = task.goal.at_stated_inputs()
    scores = draws.of(compared[0])
    if len(scores.values) < _FEWEST_DRAWS:
        return None
    values = dict(zip(goal.names, scores.values.T, strict=True))
    meets_limits, by_limit = _chances(task, goal, draws, scores.values)
    is_chosen = _choices(task, goal, draws, compared)
    stays_best = probability(is_chosen[0]) if is_chosen else None
    bases = bases_of(task, [limit.metric for limit in goal.limits])
    confidences = {one.metric: one.confidence for one in task.goal.confidence_limits}
    robustness = {
        "meets_limits": meets_limits.value,
        "stays_best": stays_best.value if stays_best else None,
        "metrics": {name: _percentiles(column) for name, column in values.items()},
        **_drivers(goal, draws, scores, bool(task.evaluator and task.evaluator.noise_free)),
        "stderr": {
            "meets_limits": meets_limits.stderr,
            "stays_best": stays_best.stderr if stays_best else None,
        },
        "limits": [
            limit.to_dict()
            | {"confidence": confidences.get(limit.metric)}
            | {"probability": chance.value, "stderr": chance.stderr}
            for limit, chance in zip(goal.limits, by_limit, strict=True)
        ],
        "compared": [
            _compared_entry(task, row, float(chosen.mean()))
            for row, chosen in zip(compared, is_chosen, strict=False)
        ],
        "has_neighbours": task.space.width <= WIDEST_WITH_NEIGHBOURS,
        "inputs": len(draws.uncertainty.inputs),
        "draws": len(scores.values),
        "failed": len(scores.errors),
        "first_failure": scores.errors[min(scores.errors)] if scores.errors else None,
        "bounds": [name for name, basis in bases.items() if basis.side],
        "has_unknown_noise": bool(caveats_of(task, goal.names, scores.stderr).unknown_noise),
    }
    return dict(jsonable(robustness))


def _chances(
    task: Task, goal: Goal, draws: Draws, values: Floats
) -> tuple[Estimate, list[Estimate]]:
    """Of meeting all limits, and of meeting each. A failed draw is NaN, and so meets none."""
    if not goal.limits:
        return Estimate(1.0, 0.0), []
    excesses = np.column_stack(
        [limit.excess(values[:, goal.names.index(limit.metric)]) for limit in goal.limits]
    )
    places = list(range(len(goal.limits)))
    inputs = draws.uncertainty.inputs
    # A `confidence` is judged by counting the draws, and the chances must agree with its verdict.
    if task.goal.confidence_limits or not can_predict(inputs, excesses):
        is_met = excesses <= 0
        return probability(is_met.all(axis=1)), [probability(column) for column in is_met.T]
    further_points = draws.further_points(FURTHER_POINTS)
    predictions = Predictions(inputs, draws.points[: len(values)], excesses, further_points)
    return predictions.probability(places), [predictions.probability([one]) for one in places]


def _percentiles(values: Floats) -> list[float] | None:
    succeeded = values[~np.isnan(values)]
    if not len(succeeded):
        return None
    # Between infinite values there is nothing to interpolate.
    method: Any = "hazen" if np.isfinite(succeeded).all() else "inverted_cdf"
    return list(np.quantile(succeeded, _POINTS, method=method).tolist())


def _compared_entry(task: Task, row: Row, share: float) -> dict[str, Any]:
    """A candidate that the search did not evaluate has its `row` in place of a number."""
    label = shorten(task.problem.describe_candidate(row), LONGEST_LABEL)
    position = int(task.history.find(row[None])[0])
    place = {"evaluation": position + 1} if position >= 0 else {"evaluation": None, "row": row}
    return {**place, "label": label, "chosen": share}


def rows_of_entries(task: Task, entries: list[dict[str, Any]]) -> Batch:
    """Of entries of a result's `front` or `compared`."""
    evaluated = task.history.candidates
    rows = [entry.get("row") or evaluated[entry["evaluation"] - 1] for entry in entries]
    return np.array(rows, task.space.dtype)


def _choices(task: Task, goal: Goal, draws: Draws, rows: Batch) -> list[Any]:
    """For each row, whether it is the choice in each draw. Empty if some have too few."""
    drawn = [draws.of(row).values for row in rows]
    # Some may have more from the search, or from an earlier run.
    count = min(_rival_count(draws, len(rows) - 1), *map(len, drawn))
    if count < _FEWEST_DRAWS:
        return []
    is_chosen = np.zeros((count, len(rows)), bool)
    for draw in range(count):
        leaders = _leaders(task, goal, rows, np.array([values[draw] for values in drawn]))
        # In a tie the first stays, which is the recommendation if it is among them.
        is_chosen[draw, leaders[:1]] = True
    return list(is_chosen.T)


def _leaders(task: Task, goal: Goal, rows: Batch, values: Floats) -> list[int]:
    """The rows that the study would choose by these values, or else the nearest misses."""
    violation = goal.violation(values)
    if np.isinf(violation).all():
        return []
    losses = goal.losses(values)
    front = find_front(rows, losses, violation - violation.min(), goal.objective_gauges)
    contest = Contest(
        losses[front],
        goal.objective_gauges,
        goal.preferences,
        lambda index: task.space.decode(rows[front[index]]),
    )
    return sorted(front[contest.leaders()].tolist())


def _drivers(goal: Goal, draws: Draws, scores: Scores, is_noise_free: bool) -> dict[str, Any]:
    name = _metric_at_risk(goal, scores.values)
    if name is None:
        return {"drivers": [], "drivers_of": None, "tornado": None, "sampling_share": 0.0}
    column = goal.names.index(name)
    is_finite = np.isfinite(scores.values[:, column])
    values = scores.values[is_finite, column]
    points = draws.points[: len(is_finite)][is_finite]
    drivers = drivers_of(draws.uncertainty.inputs, points, values)
    sampling_variance = np.mean(np.nan_to_num(scores.stderr[is_finite, column], posinf=0) ** 2)
    sampling_share = min(sampling_variance / values.var(), 1.0)
    if len(drivers) == 1 and is_noise_free:
        drivers = [drivers[0]._replace(share=1.0)]
    bars = [
        {
            "input": driver.input.name,
            "low": driver.low,
            "high": driver.high,
            "is_joint": len(driver.input.coordinates) > 1,
        }
        for driver in drivers[:_MOST_BARS]
        if driver.share >= _SMALLEST_BAR
    ]
    return {
        "drivers": [{"input": driver.input.name, "share": driver.share} for driver in drivers],
        "drivers_of": name,
        "tornado": {
            "mean": values.mean(),
            "stderr": values.std(ddof=1) / np.sqrt(len(values)),
            "has_heavy_tail": has_heavy_tail(values),
            "bars": bars,
        },
        "sampling_share": sampling_share,
    }


def _metric_at_risk(goal: Goal, values: Floats) -> str | None:
    """The one whose limit is likeliest to be missed, or else the objective that varies most."""
    varying = {}
    for name, column in zip(goal.names, values.T, strict=True):
        finite = column[np.isfinite(column)]
        if len(finite) >= _FEWEST_DRAWS and not goal.gauges[name].equal(finite.min(), finite.max()):
            varying[name] = finite

    risks = []
    for limit in goal.limits:
        if limit.metric in varying:
            excess = limit.excess(varying[limit.metric])
            # The distance in standard deviations orders those that no draw misses.
            risks.append(((excess > 0).mean(), excess.mean() / excess.std(), limit.metric))
    if risks:
        return max(risks)[-1]

    def relative_spread(name: str) -> float:
        size = abs(varying[name]).mean()
        if name in goal.probabilities:
            size = min(size, 1 - size)
        return float(varying[name].std() / size)

    objectives = [name for name in goal.objectives if name in varying]
    return max(objectives or varying, key=relative_spread, default=None)
