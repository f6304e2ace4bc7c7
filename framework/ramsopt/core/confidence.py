"""A constraint with a `confidence`, which must hold for that share of the possible inputs.

"Availability is at least 0.95 for 90% of the inputs" says that its 10% point is at least 0.95. So
the study adds that quantile to the metrics, as an estimate with a standard error, and puts a plain
limit on it. The search, the front and the verdicts then need to know nothing about confidence.

Where both ends of a constraint must hold at once, the added metric is the quantile of the distance
to the nearer end, which must be at least 0.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from ramsopt.core.problem import Metric
from ramsopt.decision.limits import Limit
from ramsopt.decision.preferences import Range
from ramsopt.spaces import Floats
from ramsopt.units import WithUnit


# It has no docstring, as pydantic would copy that into the schema of study files.
class Constraint(Range):
    confidence: Annotated[float, WithUnit("share")] | None = Field(
        None, description="It must hold for this share of the possible inputs, such as 0.9."
    )
    tolerance: NonNegativeFloat | None = Field(
        None, description="Where min equals max: how far from that value still counts as equal."
    )

    @model_validator(mode="after")
    def _require_an_equality(self) -> Self:
        if self.tolerance is not None and self.min != self.max:
            raise ValueError("tolerance is for an equality, so give min and max the same value")
        return self

    @field_validator("confidence")
    @classmethod
    def _require_a_chance(cls, confidence: float | None) -> float | None:
        if confidence is not None and not 0 < confidence < 1:
            raise ValueError(
                f"expected a chance above 0 and below 1, as 0.9 for 90%, got {confidence:g}"
            )
        return confidence


@dataclass(frozen=True)
class ConfidenceLimit:
    """`ends` are the constraint's one or two limits, on the problem's own metric."""

    ends: tuple[Limit, ...]
    confidence: float

    @property
    def metric(self) -> str:
        return self.ends[0].metric

    @property
    def name(self) -> str:
        """Of the added metric."""
        subject = self.metric if len(self.ends) == 1 else f"margin of {self.metric}"
        return f"{subject} with {100 * self.confidence:.12g}% confidence"

    @property
    def limit(self) -> Limit:
        """On the added metric."""
        if len(self.ends) == 1:
            return replace(self.ends[0], metric=self.name)
        return Limit(self.name, "min", 0.0)

    def added_metric(self, metric: Metric) -> Metric:
        if len(self.ends) == 1:
            return replace(metric, name=self.name, on_request=True)
        return Metric(self.name, "max", metric.unit, on_request=True, probability=False)

    def room(self, values: Any) -> Floats:
        """How far values of the problem's metric are within the constraint. Negative is a miss."""
        return np.asarray(-np.max([end.excess(values) for end in self.ends], axis=0))

    def tightened(self, distance: float) -> list[Limit]:
        """The ends, each moved inwards by this distance."""
        return [
            replace(end, limit=end.limit + (distance if end.side == "min" else -distance))
            for end in self.ends
        ]
