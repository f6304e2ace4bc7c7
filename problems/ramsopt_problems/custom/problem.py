"""The problem whose candidates and metrics the user declares in the study."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ramsopt import (
    Batch,
    Measurements,
    Mixed,
    Number,
    Permutation,
    Problem,
    Space,
    Table,
    Variables,
)
from ramsopt_problems.custom.inputs import read_known
from ramsopt_problems.custom.options import CustomOptions, Range
from ramsopt_problems.custom.plausibility import notes_on_rules


class Custom(Problem):
    """Your own model: declare the candidates and metrics here, and evaluate with `function`.

    Attributes
    ----------
    space : Permutation, Variables or Mixed
        With only `permutation`, a candidate is a list of the items. Otherwise it maps the name of
        each choice and variable to a value, and "order" to that list.
    metrics : sequence of Metric
        Those under `minimize`, `maximize` and `measure`, in that order.

    Raises
    ------
    InputError
        If no metric has a direction, a name is used twice, or a range is empty. Also if there is
        nothing to decide, or if a rule cannot be read.

    Notes
    -----
    The problem computes nothing, so a study must name an evaluator, such as `function` for a
    Python function or `command` for a program.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.function import Function
    >>> from ramsopt_problems.custom import Custom
    >>> problem = Custom(
    ...     variables={"fans": {"low": 1, "high": 8, "integer": True}},
    ...     minimize=["cost"],
    ...     measure=["reliability"],
    ... )
    >>> def cooler(candidate):
    ...     fans = candidate["fans"]
    ...     return {"cost": 40 * fans, "reliability": 1 - 0.3**fans}
    >>> limits = {"reliability": {"min": 0.99}}
    >>> study = Study(problem, evaluator=Function(function=cooler), constraints=limits)
    >>> study.run().best.candidate
    {'fans': 4}
    """

    name = "custom"
    candidate_options = ("permutation", "after", "choices", "variables", "rules")

    # Run stores digest the name of this class where a user extends the problem, so it is nested.
    class Options(CustomOptions):
        pass

    options: Options

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            minimize: Sequence[str] = ...,
            maximize: Sequence[str] = ...,
            measure: Sequence[str] = ...,
            units: Mapping[str, str] = ...,
            permutation: Sequence[str | float] = ...,
            after: Mapping[Any, Sequence[str | float]] = ...,
            choices: Mapping[str, Sequence[str | float]] = ...,
            variables: Mapping[str, Range | Mapping[str, Any]] = ...,
            rules: Sequence[str] = ...,
            known: Any = ...,
            parameters: Mapping[str, float] = ...,
        ) -> None: ...

    @property
    def model_parameters(self) -> Mapping[str, float]:
        """The figures that the evaluators `function` and `command` hand to the model."""
        return self.options.parameters

    def setup(self) -> None:
        self.metrics = self.options.metrics()
        self.space = _space_of(self.options)
        self.notes.extend(notes_on_rules(self.options))

    def fingerprint(self) -> dict[str, Any]:
        return {key: value for key, value in super().fingerprint().items() if key != "known"}

    def read_known_results(self) -> tuple[Batch, Measurements, Table] | None:
        """Read the table `known`. A study calls this, so that `setup` stays quick for each draw.

        Returns
        -------
        tuple or None
            The encoded candidates, their metrics, and the table.
        """
        # A subclass may have options of its own.
        is_given = isinstance(self.options, CustomOptions) and self.options.known is not None
        return self._known_results if is_given else None

    @cached_property
    def _known_results(self) -> tuple[Batch, Measurements, Table]:
        return read_known(self, self.options)


def _space_of(options: CustomOptions) -> Space:
    """The simplest space that holds the candidates."""
    order = Permutation(options.permutation, options.after) if options.permutation else None
    variables: dict[str, Any] = dict(options.choices)
    variables.update({name: limits.variable() for name, limits in options.variables.items()})
    if order and not variables:
        return order
    when = {name: limits.when for name, limits in options.variables.items() if limits.when}
    has_scales = any(isinstance(variable, Number) for variable in variables.values())
    if order or when or has_scales or options.rules:
        return Mixed(variables, order=order, when=when, rules=options.rules)
    return Variables(variables)
