"""The problem whose candidates and metrics the user declares in the study."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ramsopt import Permutation, Problem, Variables
from ramsopt_problems.custom.options import CustomOptions, Range


class Custom(Problem):
    """Your own model: declare the candidates and metrics here, and evaluate with `function`.

    Attributes
    ----------
    space : Permutation or Variables
        With `permutation`, a candidate is a list of the items. Otherwise it maps the name of each
        choice and variable to a value.
    metrics : sequence of Metric
        Those under `minimize`, `maximize` and `measure`, in that order.

    Raises
    ------
    InputError
        If no metric has a direction, a name is used twice, or a range is empty. Also unless there
        is either a `permutation`, or else `choices` or `variables`.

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
            variables: Mapping[str, Range | Mapping[str, float]] = ...,
            parameters: Mapping[str, float] = ...,
        ) -> None: ...

    @property
    def model_parameters(self) -> Mapping[str, float]:
        """The figures that the evaluators `function` and `command` hand to the model."""
        return self.options.parameters

    def setup(self) -> None:
        options = self.options
        self.metrics = options.metrics()
        if options.permutation:
            self.space = Permutation(options.permutation, options.after)
        else:
            numbers = {name: limits.variable() for name, limits in options.variables.items()}
            self.space = Variables({**options.choices, **numbers})
