"""How well the surrogate did: Figures 1 and 3 of Wilson, Henderson and Quigley (2017)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt import Chart, Explanation, Floats, Layer, Task
from ramsopt_plugins.surrogate.capabilities import HasCharts, HasData
from ramsopt_plugins.surrogate.selection import Selector


def explain(task: Task, selector: Selector, strategy: str) -> Explanation:
    name, models = selector.models.surrogate.name, selector.models
    data: dict[str, Any] = {"surrogate": name, "strategy": strategy}
    batches = [(task.history.find(rows), losses) for rows, losses in selector.chosen]
    if not any((positions >= 0).any() for positions, _ in batches):
        summary = (
            f"The model {name!r} chose no candidate, as the run ended before it had "
            "enough differing values to learn from."
        )
        return Explanation(summary, data=data | {"training": len(task.history), "objectives": {}})
    positions, predicted = map(np.concatenate, zip(*batches, strict=True))
    # After Ctrl-C a batch can be asked for twice.
    chosen, first = np.unique(positions, return_index=True)
    chosen, predicted = chosen[chosen >= 0], predicted[first[chosen >= 0]]
    data |= {"training": len(task.history) - len(chosen), "objectives": {}}
    charts: list[Chart] = []
    for column, objective in enumerate(task.goal.objectives):
        if column not in models.fitted:
            continue
        figures = _figures(task, selector, column, chosen, predicted[:, column])
        drawn = _charts(task, objective, figures)
        if isinstance(model := models.fitted[column], HasCharts):
            drawn += model.charts()
        if isinstance(model, HasData):
            figures["model"] = dict(model.data())
        if len(task.goal.objectives) > 1:
            drawn = [
                replace(
                    chart, name=f"{chart.name}-{column + 1}", title=f"{chart.title}: {objective}"
                )
                for chart in drawn
            ]
        data["objectives"][objective] = figures
        charts += drawn
    summary = (
        f"The model {name!r} chose {len(chosen):,} of the {len(task.history):,} candidates "
        f"({strategy}). Every reported figure is an evaluation, not a prediction."
    )
    return Explanation(summary, charts=charts, data=data)


def _figures(
    task: Task, selector: Selector, column: int, chosen: NDArray[np.intp], predicted: Floats
) -> dict[str, Any]:
    """In the objective's own sign and unit, without the values that are not finite."""
    sign = 1 if task.goal.known[task.goal.objectives[column]].direction == "min" else -1
    losses, learnt = task.feedback().losses[:, column], selector.models.training[column]
    fitted = selector.models.fitted[column].predict(task.history.candidates[learnt]).mean

    def pairs(observed: Floats, expected: Floats) -> dict[str, list[float]]:
        both = sign * np.array([observed, expected], float)
        observed, expected = both[:, np.isfinite(both).all(axis=0)]
        return {"observed": observed.tolist(), "predicted": expected.tolist()}

    training = np.delete(losses, chosen)
    return {
        "fit": pairs(losses[learnt], fitted),
        "training": (sign * np.sort(training[np.isfinite(training)])[::-1]).tolist(),
        "proposed": pairs(losses[chosen], predicted),
    }


def _charts(task: Task, objective: str, figures: dict[str, Any]) -> list[Chart]:
    unit = task.goal.known[objective].unit
    label = f"{objective} ({unit})" if unit else objective
    fit, training, proposed = figures["fit"], figures["training"], figures["proposed"]
    ends = [min(fit["observed"], default=0), max(fit["observed"], default=0)]
    count, total = len(training), len(training) + len(proposed["observed"])
    return [
        Chart(
            "surrogate-fit",
            "Evaluations against predictions",
            [
                Layer("line", ends, ends, "exact", muted=True),
                Layer("points", fit["predicted"], fit["observed"], "last fit", muted=True),
                Layer(
                    "points", proposed["predicted"], proposed["observed"], "predicted beforehand"
                ),
            ],
            f"predicted {label}",
            f"evaluated {label}",
            "The nearer to the line, the better the model. Only the predictions made beforehand "
            "test it, as the last fit had seen its points.",
        ),
        Chart(
            "surrogate-samples",
            "The training sample, then the surrogate's choices",
            [
                Layer("points", np.arange(1, count + 1), training, "training, from worst to best"),
                Layer(
                    "points", np.arange(count, total) + 1, proposed["observed"], "chosen, in order"
                ),
                Layer("vline", [count + 0.5], muted=True),
            ],
            "sample",
            label,
            "Choices that beat the training sample and level off suggest, but do not prove, that "
            "little is left to gain.",
        ),
    ]
