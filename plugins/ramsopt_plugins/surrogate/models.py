"""A copy of the surrogate for each objective, for each limit, and for failure."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ramsopt import Batch, Floats, PluginError, Surrogate, Task
from ramsopt_plugins.surrogate.capabilities import HasCorrelation

_FEWEST_TRAINING = 3
_PENALTY = 1000
_FAR = 1e30


@dataclass(frozen=True)
class Forecast:
    """A row per candidate. The columns are the objectives, then whatever must not exceed 0."""

    rows: Batch
    mean: Floats
    stdev: Floats

    def __getitem__(self, chosen: NDArray[np.intp]) -> "Forecast":
        return Forecast(self.rows[chosen], self.mean[chosen], self.stdev[chosen])

    def __add__(self, other: "Forecast") -> "Forecast":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Forecast(*map(np.concatenate, pairs))


class Models:
    """Forecasts are in `units` of half of each column's range, so that no loss overflows."""

    def __init__(self, task: Task, surrogate: Surrogate) -> None:
        self._task, self.surrogate = task, surrogate
        self.fitted: dict[int, Surrogate] = {}
        """By column. One whose values are all equal has no model."""
        self.training: dict[int, NDArray[np.intp]] = {}
        """By column, the positions in the history that its model has learnt."""

    def fit(self, positions: NDArray[np.intp]) -> bool:
        """Learn from this part of the history. False when it holds nothing to learn from."""
        task, goal = self._task, self._task.goal
        values, losses = task.history.values[positions], task.feedback(positions).losses
        signs = np.array([1 if limit.side == "max" else -1 for limit in goal.limits])
        limited = values[:, [goal.names.index(limit.metric) for limit in goal.limits]] * signs
        observed = np.column_stack([_without_penalty(seen) for seen in [*losses.T, *limited.T]])
        hopeless = ~(observed < np.inf).all(axis=1)
        limits = signs * [limit.limit for limit in goal.limits]
        self._zero = np.concatenate([np.zeros(losses.shape[1]), limits, [0.5]])
        self._constant, self.units = self._zero.copy(), np.ones(len(self._zero))
        # Until this fit is whole there is none, as Ctrl-C can stop it halfway.
        earlier, fitted, self.fitted = self.fitted, {}, {}
        for column, seen in enumerate(np.column_stack([observed, hopeless]).T):
            usable = self.training[column] = positions[np.isfinite(seen)]
            if not len(seen := seen[np.isfinite(seen)]):
                continue
            self._constant[column], half_range = seen.min(), seen.max() / 2 - seen.min() / 2
            if half_range > 0 and len(seen) >= _FEWEST_TRAINING:
                self.units[column] = half_range
                model = earlier.get(column) or self._new_model(column)
                learn = model.refit if column in earlier else model.fit
                learn(task.space, task.history.candidates[usable], seen, task.rng)
                fitted[column] = model
        self.fitted = fitted
        return bool(fitted)

    def _new_model(self, column: int) -> Surrogate:
        # The user's own object models the first objective, so that they can inspect it afterwards.
        return deepcopy(self.surrogate) if column else self.surrogate

    def forecast(self, rows: Batch) -> Forecast:
        mean = np.tile(self._constant, (len(rows), 1))
        stdev = np.zeros_like(mean)
        for column, model in self.fitted.items() if len(rows) else ():
            predicted = model.predict(rows.copy())
            mean[:, column] = _checked(model, predicted.mean, len(rows))
            if predicted.stdev is not None:
                stdev[:, column] = _checked(model, predicted.stdev, len(rows))
        mean, stdev = (mean - self._zero) / self.units, stdev / self.units
        # A prediction that is not a number counts as a very bad one.
        mean = np.clip(np.nan_to_num(mean, nan=_FAR), -_FAR, _FAR)
        return Forecast(rows, mean, np.clip(np.nan_to_num(stdev, posinf=0), 0, _FAR))

    def correlations(self, rows: Batch) -> dict[int, Floats]:
        return {
            column: np.array(model.error_correlation(rows), float)
            for column, model in self.fitted.items()
            if isinstance(model, HasCorrelation)
        }

    def proposals(self, count: int) -> Batch:
        """The `count` best unseen candidates of each objective's model, where it can list them."""
        space, history = self._task.space, self._task.history
        found = [history.candidates[:0]]
        for column, model in self.fitted.items():
            if column >= len(self._task.goal.objectives):
                break
            given = model.propose(int(min(count + len(history), space.size)))
            if given is None or not len(rows := np.asarray(given)):
                continue
            if rows.shape[1:] != (space.width,) or not space.contains(rows).all():
                raise PluginError(f"The surrogate {model.name!r} proposed a row outside the space.")
            found.append(history.unseen(rows.astype(space.dtype))[:count])
        return np.concatenate(found)


def _without_penalty(values: Floats) -> Floats:
    """A worst value far beyond all others, such as 1e9 for "impossible", becomes infinite."""
    levels = np.unique(values[np.isfinite(values)])
    if len(levels) > _FEWEST_TRAINING:
        best, second_worst, worst = levels[[0, -2, -1]]
        if worst - second_worst > _PENALTY * (second_worst - best):
            return np.where(values == worst, np.inf, values)
    return values


def _checked(model: Surrogate, given: Floats, count: int) -> Floats:
    if np.shape(given) != (count,):
        raise PluginError(
            f"The surrogate {model.name!r} must predict one number for each of {count} "
            f"candidates, but gave the shape {np.shape(given)}."
        )
    return given
