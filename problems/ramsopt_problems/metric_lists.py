"""The options of problems whose metrics the user names."""

from typing import Self

from pydantic import Field, model_validator

from ramsopt import Metric, Options, suggest


class MetricLists(Options):
    minimize: tuple[str, ...] = Field((), description="Metrics where less is better.")
    maximize: tuple[str, ...] = Field((), description="Metrics where more is better.")
    measure: tuple[str, ...] = Field((), description="Metrics only to report or constrain.")
    units: dict[str, str] = Field({}, description='Units to show, such as { cost = "EUR" }.')

    @model_validator(mode="after")
    def _check_metrics(self) -> Self:
        if not (self.minimize or self.maximize):
            raise ValueError("name at least one metric under minimize or maximize")
        names = [*self.minimize, *self.maximize, *self.measure]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the metric {name!r} is listed more than once")
        for name in self.units:
            if name not in names:
                raise ValueError(f"units: unknown metric {name!r}. {suggest(name, names)}")
        return self

    def metrics(self) -> list[Metric]:
        return [
            *(Metric(name, "min", self.units.get(name, "")) for name in self.minimize),
            *(Metric(name, "max", self.units.get(name, "")) for name in self.maximize),
            *(Metric(name, None, self.units.get(name, "")) for name in self.measure),
        ]
