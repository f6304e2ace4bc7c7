"""Sequential quadratic programming (SQP) on the real numbers, with slopes from finite differences.

Each step minimizes a quadratic model of the loss within the linearized limits and the cube. The
model's Hessian is that of the Lagrangian, by Powell's damped BFGS update. A line search then lowers

    merit = loss + sum(penalties * max(excess, 0)).

SciPy's SLSQP is this method, but it calls the model itself, and so cannot hand out batches.
`figures` hold the loss and then each limit's excess: shape (1 + limits,). `slopes` have shape
(1 + limits, n), for n free numbers.
"""

from collections.abc import Generator

import numpy as np

from ramsopt import Batch, Floats
from ramsopt_plugins.cma_es.landscape import Landscape
from ramsopt_plugins.hybrid.quadratic_program import solve_quadratic_program
from ramsopt_plugins.scripted import Script

_BEND = 1e-3
"""The first curvature, over the slope. BFGS soon raises a low one, and is slow to lower it."""
_BEND_WITH_LIMITS = 10
_LONGEST_STEP = 0.1
_FORWARD_DIFFERENCE = 1e-8
_CENTRAL_DIFFERENCE = 1e-7
_SHORTEST_STEP = 1e-11
_CLEARANCE = 1e-10
"""How far inside a limit the search aims, as a distance in the cube."""
_MOST_TRIALS = 6
_LONGEST_STRIDE = 10
_SHARES_OF_EXCESS = (1, 0.5, 0.1, 0.01, 0)
"""How much of the excess a step must remove. Less is asked if the linearized limits clash."""


class SQP:
    """One descent from the landscape's anchor."""

    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        cube = landscape.cube
        self._is_free = (cube.steps == 0) & cube.is_present(landscape.anchor[None])[0]
        self._point = landscape.start[self._is_free]
        self._clearance = np.zeros(len(landscape.task.goal.limits))

    def descend(self, iterations: int) -> Script:
        if not self._is_free.any():
            return
        self._figures = (yield from self._evaluate(self._point[None]))[0]
        if not np.isfinite(self._figures).all():
            return
        slopes = yield from self._slopes(is_central=False)
        self._set_clearance(slopes)
        bend = _BEND_WITH_LIMITS if len(self._clearance) else _BEND
        # With a level loss, only the limits give a direction.
        hessian = bend * (np.linalg.norm(slopes[0]) or 1) * np.eye(len(self._point))
        penalties = np.zeros(len(self._clearance))
        is_central = False
        for iteration in range(iterations):
            solution = self._step(hessian, slopes)
            if solution is None:
                return
            step, multipliers = solution
            penalties = np.maximum(1.5 * multipliers, (penalties + multipliers) / 2)
            if not len(multipliers):
                step = self._shortened(step, hessian, slopes)
            before = self._point
            has_moved = yield from self._search_line(step, slopes, penalties)
            if not has_moved and (is_central or not iteration):
                return
            # Near the optimum, the bias of forward differences is what stops the descent.
            is_central |= not has_moved
            new_slopes = yield from self._slopes(is_central)
            if has_moved:
                change = np.append(1, multipliers) @ (new_slopes - slopes)
                hessian = _updated(hessian, self._point - before, change)
            slopes = new_slopes

    def _evaluate(self, free_points: Floats) -> Generator[Batch, None, Floats]:
        """The figures of each point. They are infinite where it fails, or breaks a rule."""
        points = np.tile(self._landscape.start, (len(free_points), 1))
        points[:, self._is_free] = free_points
        sample = yield from self._landscape.evaluate(points)
        figures = np.column_stack([sample.losses, sample.excess + self._clearance])
        is_displaced = abs(sample.points - points).max(axis=1) > _FORWARD_DIFFERENCE / 2
        figures[is_displaced | np.isinf(sample.losses)] = np.inf
        return figures

    def _slopes(self, is_central: bool) -> Generator[Batch, None, Floats]:
        point = self._point
        length = _CENTRAL_DIFFERENCE if is_central else _FORWARD_DIFFERENCE
        offsets = np.where(point > 0.5, -length, length)
        sides = [offsets, -offsets] if is_central else [offsets]
        figures = yield from self._evaluate(point + np.concatenate([*map(np.diag, sides)]))
        by_side = figures.reshape(len(sides), len(point), -1)
        quotients = (by_side - self._figures) / np.array(sides)[:, :, None]
        is_known = np.isfinite(quotients)
        total = np.where(is_known, quotients, 0).sum(axis=0)
        return np.asarray(total / np.maximum(is_known.sum(axis=0), 1)).T

    def _set_clearance(self, slopes: Floats) -> None:
        self._clearance = _CLEARANCE * np.linalg.norm(slopes[1:], axis=1)
        limits = self._landscape.task.goal.limits
        for index, limit in enumerate(limits):
            ends = [other.loosest for other in limits if other.metric == limit.metric]
            if len(ends) > 1:
                self._clearance[index] = min(self._clearance[index], np.ptp(ends) / 2.5)
        self._figures[1:] += self._clearance

    def _step(self, hessian: Floats, slopes: Floats) -> tuple[Floats, Floats] | None:
        """The model's best step, and the multipliers of the limits."""
        identity = np.eye(len(self._point))
        normals = np.vstack([slopes[1:], identity, -identity])
        excess = self._figures[1:]
        for share in _SHARES_OF_EXCESS:
            room = [-np.minimum(excess, share * excess), 1 - self._point, self._point]
            solution = solve_quadratic_program(hessian, slopes[0], normals, np.concatenate(room))
            if solution is not None:
                step, multipliers = solution
                return step, multipliers[: len(excess)]
        return None

    def _shortened(self, step: Floats, hessian: Floats, slopes: Floats) -> Floats:
        """A long step is bent by the cube's walls, so the model is solved for a gentler slope."""
        while abs(step).max() > _LONGEST_STEP:
            slopes = slopes / 3
            solution = self._step(hessian, slopes)
            if solution is None:
                break
            step = solution[0]
        return step

    def _search_line(
        self, step: Floats, slopes: Floats, penalties: Floats
    ) -> Generator[Batch, None, bool]:
        """Move to the best of a few trials, each at the vertex of a parabola through the last."""

        def merit(figures: Floats) -> float:
            return float(figures[0] + penalties @ np.maximum(figures[1:], 0))

        origin = self._point
        first_merit = best_merit = merit(self._figures)
        slope = merit(self._figures + slopes @ step) - first_merit
        stride = 1.0
        for _ in range(_MOST_TRIALS):
            if not (slope < 0 and stride * abs(step).max() > _SHORTEST_STEP):
                break
            point = np.clip(origin + stride * step, 0, 1)
            figures = (yield from self._evaluate(point[None]))[0]
            trial_merit = merit(figures) if np.isfinite(figures[0]) else np.inf
            if trial_merit < best_merit:
                best_merit = trial_merit
                self._point = point
                self._figures = figures
            elif best_merit < first_merit:
                break
            bend = trial_merit - first_merit - slope * stride
            factor = -slope * stride / (2 * bend) if bend > 0 else _LONGEST_STRIDE
            # A longer step would overshoot a limit that the model has just reached.
            is_held = factor > 1 and penalties.any()
            if best_merit < first_merit and (is_held or abs(factor - 1) < 0.1):
                break
            stride *= np.clip(factor, 1 / _LONGEST_STRIDE, _LONGEST_STRIDE)
        return best_merit < first_merit


def _updated(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS, with the change of the slope damped so that the Hessian stays positive definite."""
    expected = hessian @ step
    expected_bend = step @ expected
    bend = step @ change
    if bend <= 0:
        share = 0.8 * expected_bend / (expected_bend - bend)
        change = share * change + (1 - share) * expected
    gained = np.outer(change, change) / (step @ change)
    return np.asarray(hessian + gained - np.outer(expected, expected) / expected_bend)
