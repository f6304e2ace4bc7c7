"""The optimizer `swap-search`, and the certificate from its relaxation."""

import itertools
from typing import cast

import numpy as np
from pydantic import Field

import ramsopt
from ramsopt import Batch, Explanation, Optimizer, Task
from ramsopt_plugins.swap_search.certificate import certify
from ramsopt_plugins.swap_search.rates import HasPeriodRates, PeriodRates, unfit

__all__ = ["HasPeriodRates", "PeriodRates", "SwapSearch", "certify"]

_CELLS_PER_BATCH = 4000


class SwapSearch(Optimizer):
    """Rounds the best fractional assignment at many weightings, and improves it by swaps.

    Further descents aim at the holes in the front. Only plans that add to the front are evaluated.
    """

    name = "swap-search"
    fits = "assignments that offer `period_rates`, such as stockpile, under the evaluator direct"

    class Options(ramsopt.Options):
        plans: int | None = Field(
            None,
            ge=1,
            le=10_000,
            description="The most plans to put forward. By default 360, but up to 1,500 below 200 "
            "units, and down to 20 above 3,333.",
        )

    options: Options

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        return unfit(task)

    @classmethod
    def preference(cls, task: Task) -> float:
        return 50

    def _most_plans(self, task: Task) -> int:
        # Every plan is saved, so a large stock gets fewer. A small one can afford more.
        units = task.space.width
        usual = np.clip(1_200_000 // units, 20, np.clip(72_000 // units, 360, 1500))
        return self.options.plans or int(usual)

    def default_budget(self, task: Task) -> int:
        return self._most_plans(task) + 2 * len(task.problem.baselines())

    def start(self) -> None:
        # This imports Numba.
        from ramsopt_plugins.swap_search.search import Search

        task = self.task
        rates = cast(PeriodRates, cast(HasPeriodRates, task.problem).period_rates())
        most = min(self._most_plans(task), task.remaining)
        self._search = Search(rates, task, most)
        self._plans = itertools.islice(self._search.plans(), most)

    def ask(self) -> Batch:
        # What is still unevaluated at the deadline is lost.
        count = 1 if self.task.deadline < np.inf else _CELLS_PER_BATCH // self.task.space.width + 1
        return np.array(list(itertools.islice(self._plans, count)))

    def explain(self) -> Explanation:
        descents, relaxations = self._search.descend.count, self._search.relaxations
        return Explanation(
            f"The search made {descents:,} descents by swaps, {relaxations:,} of them from a "
            "relaxation. Swaps are scored outside the budget, which counts the plans put forward.",
            data={"descents": descents, "relaxations": relaxations},
        )
