"""The study file's keys for `spares`."""

from pydantic import Field, PositiveInt

from ramsopt import Options, TableSource


class SparesOptions(Options):
    parts: TableSource = Field(
        description="A row for each part at each site: part, cost, demand_rate or mtbf, and "
        "turnaround. Optionally site, local_share, local_time, shipping_time, quantity and on_hand."
    )
    systems: PositiveInt | dict[str, PositiveInt] | tuple[PositiveInt, ...] | None = Field(
        None, description="The systems at each base: one number, or { north = 12, south = 8 }."
    )
    time_unit: str = Field("", description="The unit of times and rates that have none.")
    currency: str = Field("", description="The unit of prices that have none, such as EUR.")
