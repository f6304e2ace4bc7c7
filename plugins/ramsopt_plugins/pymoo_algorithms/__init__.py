"""The optimizers `nsga3`, `sms-emoa` and `ga`, and a base for pymoo's other genetic algorithms."""

from abc import abstractmethod
from typing import Any

from pydantic import Field

import ramsopt
from ramsopt import Batch, Feedback, Optimizer, Task

__all__ = ["GA", "NSGA3", "SMSEMOA", "PymooAlgorithm"]


class PymooAlgorithm(Optimizer):
    """pymoo selects parents and survivors, and the space supplies crossover and mutation."""

    class Options(ramsopt.Options):
        population: int = Field(
            100, ge=2, le=10_000, description="Survivors, and children, per generation."
        )

    options: Options

    @abstractmethod
    def build(self, **settings: Any) -> Any:
        """A pymoo `GeneticAlgorithm`, made with these keywords."""

    def start(self) -> None:
        from ramsopt_plugins.pymoo_algorithms.driver import Driver

        self._driver = Driver(self.task, self.build, self.options.population)

    def ask(self) -> Batch:
        return self._driver.ask()

    def tell(self, feedback: Feedback) -> None:
        self._driver.tell(feedback)


class NSGA3(PymooAlgorithm):
    """pymoo's NSGA-III, which spreads its population along directions. For many objectives."""

    name = "nsga3"
    fits = "any problem with several objectives"

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        return None if len(task.goal.objectives) > 1 else "it needs several objectives"

    def build(self, **settings: Any) -> Any:
        from pymoo.algorithms.moo.nsga3 import NSGA3
        from pymoo.util.ref_dirs import get_reference_directions
        from pymoo.util.reference_direction import get_partition_closest_to_points

        objectives = len(self.task.goal.objectives)
        steps = max(get_partition_closest_to_points(self.options.population, objectives), 1)
        directions = get_reference_directions("das-dennis", objectives, n_partitions=steps)
        return NSGA3(directions[: self.options.population], **settings)


class SMSEMOA(PymooAlgorithm):
    """pymoo's SMS-EMOA, which keeps the candidates that add most to the hypervolume."""

    name = "sms-emoa"
    fits = "any problem with two to four objectives"

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        return None if 2 <= len(task.goal.objectives) <= 4 else "it needs two to four objectives"

    def build(self, **settings: Any) -> Any:
        from pymoo.algorithms.moo.sms import SMSEMOA

        return SMSEMOA(**settings)


class GA(PymooAlgorithm):
    """pymoo's genetic algorithm, in which the fittest survive."""

    name = "ga"
    fits = "any problem with one objective"

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        return None if len(task.goal.objectives) == 1 else "it needs a single objective"

    def build(self, **settings: Any) -> Any:
        from pymoo.algorithms.soo.nonconvex.ga import GA

        return GA(**settings)
