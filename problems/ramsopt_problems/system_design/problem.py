"""The class `SystemDesign`, which joins the stages of this package."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ramsopt import Choices, Explanation, Integer, Problem, Real, Row, Task, Variables
from ramsopt_plugins.ctbn import Model
from ramsopt_plugins.modules import Decomposition
from ramsopt_problems.diagnosis.d_matrix import read_tests
from ramsopt_problems.diagnosis.evidence import Tests
from ramsopt_problems.system_design.explanation import explain_design
from ramsopt_problems.system_design.inputs import read_system
from ramsopt_problems.system_design.metrics import BUILT_IN, DesignMetrics
from ramsopt_problems.system_design.modules import decompose, why_not_modular
from ramsopt_problems.system_design.network import build_network, hardest_designs
from ramsopt_problems.system_design.options import (
    CrewOptions,
    Function,
    GateOptions,
    NodeOptions,
    Stress,
    SystemDesignOptions,
)
from ramsopt_problems.system_design.plausibility import plausibility_notes
from ramsopt_problems.system_design.prose import joined
from ramsopt_problems.system_design.support_notes import support_notes
from ramsopt_problems.system_design.system import Design, System
from ramsopt_problems.system_design.wording import Wording

_MOST_LISTED_CHOICES = 1000
"""A design with support figures takes several milliseconds, so more would take too long."""


class SystemDesign(Problem):
    """Which design alternatives meet a support contract, and which of those are best?

    Components wear out and are repaired, by crews and from stocks that a fleet may share. Gates
    say when the system is down, and a continuous time Bayesian network gives each design's cost,
    availability and maintainability.

    Attributes
    ----------
    top : str
        The gate or component that stands for the whole system.
    components : list of str
        The components whose own failures the network tracks. These are the suspects of a diagnosis.
    d_matrix : dict of str to NoisyTest, or None
        The diagnostic tests, by name. A Bayesian network's file gives an object of its own.
    time_unit : str
        The unit of all times and rates. It is empty if neither the study nor a file names one.
    model_notes : list of str
        Those of the `notes` that also bear on a diagnosis.

    Notes
    -----
    A candidate maps each component that has alternatives to the name of one of them. It also has a
    value under each key of `choose`, such as "pump.spares".

    References
    ----------
    Perreault, Thornton and Sheppard (2016).

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_problems.system_design import SystemDesign
    >>> problem = SystemDesign(
    ...     components={"component": ["pump", "valve"], "mtbf": [900, 400], "mttr": [30, 10]},
    ...     alternatives=[
    ...         {"component": "valve", "alternative": "plain", "failure_factor": 1},
    ...         {"component": "valve", "alternative": "sealed", "failure_factor": 0.1},
    ...     ],
    ...     gates={"line": {"any": ["pump", "valve"]}},
    ...     top="line",
    ...     horizon=8760,
    ... )
    >>> evaluation = Study(problem).evaluate({"valve": "sealed"})
    >>> round(evaluation.metrics["availability"], 4)
    0.9654
    """

    name = "system-design"
    metrics = BUILT_IN
    Options: TypeAlias = SystemDesignOptions
    options: SystemDesignOptions
    space: Variables

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            fault_tree: str | Path | Sequence[str | Path] | None = ...,
            components: Any = ...,
            alternatives: Any = ...,
            records: Any = ...,
            d_matrix: Any = ...,
            horizon: float | str,
            time_unit: str = ...,
            currency: str = ...,
            repair_threshold: float | str | None = ...,
            fixed_cost: float | str | None = ...,
            top: str | None = ...,
            gates: Mapping[str, GateOptions | Mapping[str, Any]] = ...,
            stress: Sequence[Stress | Mapping[str, Any]] = ...,
            nodes: Mapping[str, NodeOptions | Mapping[str, Any]] = ...,
            functions: Mapping[str, Function | Mapping[str, Any]] = ...,
            fleet: int = ...,
            totals: Sequence[str] = ...,
            crews: Mapping[str, CrewOptions | Mapping[str, Any]] = ...,
            choose: Mapping[str, Any] = ...,
        ) -> None: ...

    def setup(self) -> None:
        system = read_system(self, self.options)
        network = build_network(system, self.notes)
        self.notes.extend(plausibility_notes(network.components, system.options))
        self.notes.extend(support_notes(network))
        self._system = system
        self._network = network
        self._wording = Wording(network)
        self._design_metrics = DesignMetrics(network)

        unavailable = self._design_metrics.unavailable
        self.metrics = tuple(self._design_metrics.metrics)
        self.objectives = [
            metric.name
            for metric in BUILT_IN
            if not metric.on_request and metric.name not in unavailable
        ]
        self.space = _space_of(system)

        self._set_up_diagnosis()
        names_by_need: dict[str, list[str]] = {}
        for name, need in unavailable.items():
            if name not in system.options.functions:
                names_by_need.setdefault(need, []).append(name)
        for need, names in names_by_need.items():
            subject = f"is no metric {names[0]}, which needs"
            if len(names) > 1:
                subject = f"are no metrics {joined(names)}, which need"
            self.notes.append(f"There {subject} {need}.")

    def _set_up_diagnosis(self) -> None:
        """Set the attributes that `ramsopt diagnose` needs, beside the method `ctbn`."""
        options = self._system.options
        self.top = self._system.top
        self.time_unit = options.time_unit
        self.components = [
            component.name for component in self._network.components if component.part
        ]
        self.d_matrix: Tests | None = None
        if options.d_matrix:
            parts = dict.fromkeys(part.name for part in self._network.ctbn.parts)
            self.d_matrix = read_tests(self, options.d_matrix, self.components, parts)
        self.model_notes = list(self.notes)

    def fingerprint(self) -> dict[str, Any]:
        return {**super().fingerprint(), **self._system.interpretation}

    def baselines(self) -> Mapping[str, Row]:
        if not self._system.choices:
            return super().baselines()
        return {"baseline": self.space.encode(self._system.baseline)}

    def ctbn_cases(self) -> list[Row]:
        """Give the designs that are hardest to solve, so that an evaluator can choose its method.

        Returns
        -------
        list of ndarray of shape (n_choices,)
            The baseline comes first.
        """
        if not self._system.has_decisions:
            return [self.space.baseline()]
        return [self.space.encode(design) for design in hardest_designs(self._network)]

    def ctbn(self, row: Row) -> Model:
        """Give one design's network, and the measure of each metric on it.

        Parameters
        ----------
        row : ndarray of shape (n_choices,)
            The design, as `space.encode` gives it.

        Returns
        -------
        Model
            What the evaluators `ctbn-exact` and `ctbn-simulation` solve.
        """
        design = self._design(row)
        all_measures = self._design_metrics.measures(design)
        measures = {metric.name: all_measures[metric.name] for metric in self.metrics}
        return Model(self._network.for_design(design), self.options.horizon, measures)

    @property
    def prefers_modules(self) -> bool:
        """Whether `auto` should prove the answer by modules, though it could list every design."""
        return bool(self._system.choices) and self.space.size > _MOST_LISTED_CHOICES

    def why_not_modular(self, metrics: Sequence[str]) -> str | None:
        """Say why the optimizer `modules` cannot search for these metrics.

        Parameters
        ----------
        metrics : sequence of str
            The study's objectives, and the metrics that it limits.

        Returns
        -------
        str or None
        """
        return why_not_modular(self._network, self.space, metrics)

    def modules(self, metrics: Sequence[str]) -> Decomposition:
        """Split the system into independent blocks, and solve each block's options.

        Parameters
        ----------
        metrics : sequence of str
            As for `why_not_modular`, which has accepted them.

        Returns
        -------
        Decomposition
        """
        return decompose(self._network, self.space, metrics)

    def describe_candidate(self, row: Row) -> str:
        return self._wording.label(self._design(row))

    def explain(self, row: Row, task: Task) -> Explanation:
        design = self._design(row)
        advice = self._wording.advice(design)
        model = self.ctbn(row)
        explanation = explain_design(
            advice, self._network, self._design_metrics, model, design, task
        )
        if self._system.records is None:
            return explanation
        return self._system.records.added_to(explanation, "component", self.time_unit)

    def _design(self, row: Row) -> Design:
        return self.space.decode(row) if self._system.has_decisions else {}


def _space_of(system: System) -> Variables:
    variables: dict[str, Any] = {name: list(labels) for name, labels in system.alternatives.items()}
    variables |= {choice.key: choice.variable for choice in system.choices}
    if any(isinstance(variable, Real | Integer) for variable in variables.values()):
        return Variables(variables)
    # A space needs at least one choice.
    return Choices(variables or {"design": ["as listed"]})
