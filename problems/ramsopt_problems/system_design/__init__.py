"""The problem `system-design`, after Perreault, Thornton and Sheppard (2016)."""

from typing import Any

from ramsopt import Choices, Explanation, Problem, Row, Task
from ramsopt_plugins.ctbn import Model
from ramsopt_problems.diagnosis.d_matrix import read_d_matrix
from ramsopt_problems.system_design.build import build_system
from ramsopt_problems.system_design.explanation import explain_design
from ramsopt_problems.system_design.metrics import BUILT_IN, Measures
from ramsopt_problems.system_design.options import SystemDesignOptions
from ramsopt_problems.system_design.plausibility import doubts
from ramsopt_problems.system_design.system import control_of
from ramsopt_problems.system_design.wording import Wording

__all__ = ["SystemDesign"]


class SystemDesign(Problem):
    """Which design alternatives meet a support contract, and which of those are best?

    Components fail and are repaired, gates say when the system is down, and a continuous time
    Bayesian network gives each design's cost, availability and maintainability.
    """

    name = "system-design"
    metrics = BUILT_IN
    Options = SystemDesignOptions
    options: SystemDesignOptions

    def setup(self) -> None:
        system, options = build_system(self, self.options)
        # A study that names no units takes those of its files.
        units = self.study_units
        options = options.model_copy(
            update={"time_unit": units.time_unit, "currency": units.currency}
        )
        self.notes.extend(doubts(system, options))
        self._system = system
        self._wording = Wording(system)
        self._measures = Measures(system, options)
        self.metrics = tuple(self._measures.metrics)
        left_out = self._measures.left_out
        self.objectives = [m.name for m in BUILT_IN if not m.on_request and m.name not in left_out]
        choices = {name: list(own) for name, own in system.alternatives.items()}
        self.space = Choices(choices or {"design": ["as listed"]})
        # With `ctbn`, these are what `ramsopt diagnose` needs.
        self.top, self.time_unit = system.top, options.time_unit
        self.components = [component.name for component in system.components if component.part]
        self.d_matrix = options.d_matrix and read_d_matrix(self, options.d_matrix, self.components)
        self.model_notes = list(self.notes)
        self.notes.extend(
            f"There is no metric {name}, which needs {inputs}."
            for name, inputs in left_out.items()
            if name not in options.functions
        )

    def fingerprint(self) -> dict[str, Any]:
        return {**super().fingerprint(), **self._system.reading}

    def ctbn(self, row: Row) -> Model:
        design = self._design(row)
        network = self._system.network.given({control_of(n): pick for n, pick in design.items()})
        measures = self._measures.of(design)
        wanted = {metric.name: measures[metric.name] for metric in self.metrics}
        return Model(network, self.options.horizon, wanted)

    def describe_candidate(self, row: Row) -> str:
        return self._wording.label(self._design(row))

    def explain(self, row: Row, task: Task) -> Explanation:
        design = self._design(row)
        advice = self._wording.advice(design)
        return explain_design(advice, self._system, self._measures, self.ctbn(row), design, task)

    def _design(self, row: Row) -> dict[str, str]:
        """The alternative chosen for each component that has any."""
        return self.space.decode(row) if self._system.alternatives else {}
