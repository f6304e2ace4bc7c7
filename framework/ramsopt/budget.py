"""How much a run may spend."""

from pydantic import Field, PositiveFloat, PositiveInt

from ramsopt.options import Options

_MOST_EVALUATIONS = 1_000_000
"""Caps a budget given only in seconds, since every evaluation is kept in memory."""


class Budget(Options):
    """A run stops at whichever limit comes first."""

    evaluations: PositiveInt | None = Field(None, description="Distinct candidates to evaluate.")
    seconds: PositiveFloat | None = Field(None, description="No evaluation starts after this.")

    def allowance(self, default: int) -> int:
        """The evaluations allowed, where `default` serves a budget that sets no limit."""
        return self.evaluations or (max(default, _MOST_EVALUATIONS) if self.seconds else default)
