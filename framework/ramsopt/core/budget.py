"""How much a run may spend."""

from pydantic import Field, PositiveFloat, PositiveInt

from ramsopt.options.model import Options

# Every evaluation is kept in memory, so these cap a number that the user did not choose.
_MOST_EVALUATIONS = 1_000_000
_MOST_CELLS = 200_000_000


class Budget(Options):
    """A run stops at whichever limit comes first.

    Parameters
    ----------
    evaluations : int, optional
        How many distinct candidates to evaluate. By default the optimizer decides.
    seconds : float, optional
        No evaluation of a new candidate starts after this time.
    draws : int, optional
        How many draws of the uncertain inputs a candidate gets at most. By default it is 768,
        or fewer where the evaluator is slow.

    Examples
    --------
    >>> from ramsopt import Budget
    >>> Budget(evaluations=500).allowance(default=10_000, width=8)
    500
    """

    evaluations: PositiveInt | None = Field(
        default=None, description="Distinct candidates to evaluate."
    )
    seconds: PositiveFloat | None = Field(
        default=None, description="No evaluation starts after this."
    )
    draws: int | None = Field(
        default=None, ge=16, le=2**20, description="Draws of the inputs under [uncertain]."
    )

    def allowance(self, default: int, width: int) -> int:
        """Count the evaluations that a run may make.

        Parameters
        ----------
        default : int
            The number for a budget that sets no limit.
        width : int
            How many numbers one candidate has, which decides how many fit in memory.

        Returns
        -------
        int
        """
        if self.evaluations:
            return self.evaluations
        if self.seconds:
            # The clock is meant to end the run.
            default = max(default, _MOST_EVALUATIONS)
        return min(default, _MOST_CELLS // width)
