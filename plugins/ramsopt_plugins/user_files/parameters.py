"""The figures that a study hands to a user's model, beside each candidate."""

from ramsopt import Problem


def parameters_of(problem: Problem) -> dict[str, float]:
    """A copy of the problem's `model_parameters`, if it has any."""
    return dict(getattr(problem, "model_parameters", {}))
