"""The default search: an opening by the surrogate where that pays, and then a plan of `plans`."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ramsopt import Explanation, Optimizer, Surrogate, Task
from ramsopt_plugins.hybrid.opening import has_real_front, opening, opening_length
from ramsopt_plugins.hybrid.plans import Stage, choose_plan, follows_a_band, genetic, reals
from ramsopt_plugins.nsga2 import NSGA2
from ramsopt_plugins.scripted import Script, ScriptedOptimizer
from ramsopt_plugins.surrogate import SurrogateSearch

_LEAD = 0.5
"""Over the offer of the method that it replaces, so a plugin that outbids that one still wins."""


class Hybrid(ScriptedOptimizer):
    """Hands over from one method to the next, as suits the space, the objectives and the noise.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.hybrid import Hybrid
    >>> def valley(p):
    ...     return (1 - p["x"]) ** 2 + 100 * (p["y"] - p["x"] ** 2) ** 2
    >>> span = {"low": -2, "high": 2}
    >>> study = Study(
    ...     {"name": "custom", "variables": {"x": span, "y": span}, "minimize": ["height"]},
    ...     evaluator={"name": "function", "function": valley},
    ...     optimizer=Hybrid(),
    ...     budget={"evaluations": 200},
    ... )
    >>> study.run().best.metrics["height"] < 1e-8
    True
    """

    name = "hybrid"
    fits = "any problem"
    uses_surrogate = True

    if TYPE_CHECKING:

        def __init__(self) -> None: ...

    @classmethod
    def preference(cls, task: Task) -> float | None:
        # Where one method would do all of the work, it runs under its own name.
        if offer := SurrogateSearch.preference(task):
            is_needed = has_real_front(task) or follows_a_band(task) or choose_plan(task) is reals
            return offer + _LEAD if is_needed and not task.surrogate else None
        is_needed = bool(choose_plan(task) or opening_length(task))
        return NSGA2.preference(task) + _LEAD if is_needed else None

    def former_default(self, task: Task) -> Optimizer:
        if not self.is_default:
            return self
        return SurrogateSearch() if SurrogateSearch.preference(task) else NSGA2()

    def default_surrogate(self, task: Task) -> Surrogate | None:
        return SurrogateSearch().default_surrogate(task) if opening_length(task) else None

    def start(self) -> None:
        super().start()
        self._opening = SurrogateSearch(cautious=has_real_front(self.task))
        self._starts: list[tuple[str, int]] = []
        """Each stage's method, and the length of the history when it began."""

    def _stages(self) -> Iterator[Stage]:
        task = self.task
        if task.surrogate:
            yield "surrogate", opening(task, self._opening), math.inf
        yield from (choose_plan(task) or genetic)(task)

    def _script(self) -> Script:
        history = self.task.history
        for method, script, count in self._stages():
            start = len(history)
            self._starts.append((method, start))
            while len(history) < start + count and (batch := next(script, None)) is not None:
                yield batch

    def explain(self) -> Explanation | None:
        ends = [start for _, start in self._starts[1:]] + [len(self.task.history)]
        counts: Counter[str] = Counter()
        for (method, start), end in zip(self._starts, ends, strict=False):
            counts[method] += end - start
        if list(+counts) == ["surrogate"]:
            return self._opening.explain()
        shares = ", ".join(f"{method} {count:,}" for method, count in (+counts).items())
        summary = f"Evaluations by method: {shares or 'none'}."
        return Explanation(summary, data={"evaluations": dict(+counts)})
