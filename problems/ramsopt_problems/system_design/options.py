"""The study file's keys for `system-design`."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PlainValidator,
    PositiveFloat,
    TypeAdapter,
    model_validator,
)

from ramsopt import FilePath, Options, TableSource, WithUnit
from ramsopt_problems.records.options import StudyRecordSource

MOST_SYSTEMS = 100_000
MOST_MEMBERS = 1_000_000


def _check_names(value: Any) -> tuple[str, ...]:
    names = (value,) if isinstance(value, str) else value
    is_list = isinstance(names, list | tuple)
    if not (is_list and names and all(isinstance(name, str) for name in names)):
        raise ValueError(f"expected a name in quotes, or a list of them, got {value!r}")
    return tuple(names)


def _check_condition(value: Any) -> Any:
    if isinstance(value, dict) and value:
        return {name: _check_names(states) for name, states in value.items()}
    if not isinstance(value, str):
        raise ValueError(f'expected a name, or a table such as {{ pump = "worn" }}, got {value!r}')
    return value


def _check_number_or_formula(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"expected a number, or a formula in quotes, got {value!r}")
    return value


def _check_files(value: Any) -> Path | tuple[Path, ...]:
    paths = value if isinstance(value, list | tuple) else [value]
    if not paths or not all(isinstance(path, str | PathLike) for path in paths):
        raise ValueError(f"expected a file's name in quotes, or a list of them, got {value!r}")
    located = tuple(map(TypeAdapter(FilePath).validate_python, paths))
    return located if len(located) > 1 else located[0]


def _keys_with_values(section: Options) -> set[str]:
    return {key for key, value in section if value is not None}


Names = Annotated[tuple[str, ...], PlainValidator(_check_names)]
Files = Annotated[Path | tuple[Path, ...], PlainValidator(_check_files)]
When = Annotated[Any, PlainValidator(_check_condition)]
"""A condition: the name of something that is down, or a table from names to their states."""
Value = Annotated[float | str, PlainValidator(_check_number_or_formula)]
Inputs = tuple[When, ...]
Money = Annotated[float, WithUnit("money")]
Duration = Annotated[NonNegativeFloat, WithUnit("time")]


class GateOptions(Options):
    any: Inputs | None = Field(None, description="Down when any of these is down.")
    all: Inputs | None = Field(None, description="Down when all of these are down.")
    at_least: int | None = Field(None, description="Down when this many in `of` are down.")
    of: Inputs | None = Field(None, description="The inputs of `at_least`.")

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if _keys_with_values(self) not in ({"any"}, {"all"}, {"at_least", "of"}):
            raise ValueError("give one of: any = [...]; all = [...]; at_least = 2, of = [...]")
        return self


class Stress(Options):
    when: When = Field(description="What is down, or in a state, while the stress lasts.")
    affects: Names = Field(description="The components that it makes fail faster.")
    failure_factor: NonNegativeFloat = Field(description="Multiplies their failure rates.")


class Move(Options):
    source: str = Field(description="The state that it leaves.")
    target: str = Field(description="The state that it enters.")
    rate: Annotated[NonNegativeFloat, WithUnit("rate")] = Field(
        description='Per unit of time, or with a unit such as "500 FIT".'
    )
    when: When | None = Field(None, description="The move is open only while this holds.")


class NodeOptions(Options):
    states: Names = Field(description="From best to worst.")
    transitions: tuple[Move, ...] = Field((), description="Its moves between states.")
    intensities: tuple[tuple[float, ...], ...] | None = Field(
        None, description="Moves as an intensity matrix, whose rows sum to 0."
    )
    down: Names | None = Field(
        None, description="The states that count as down. By default `down`, or else the last."
    )
    initial: str | dict[str, float] | None = Field(
        None, description="Its first state, or the probability of each. By default the best."
    )
    production_cost: Money | None = Field(None, description="Paid once.")
    repair_cost: Money | None = Field(None, description="Paid for each move to a better state.")


class Reward(Options):
    when: When | None = Field(None, description="What is down, or in a state. By default, always.")
    per_time: Value | None = Field(None, description="For each unit of time that `when` holds.")
    on_entry: Value | None = Field(None, description="Each time that `when` comes to hold.")
    per_stay: Value | None = Field(None, description="For each stay, the first and last too.")
    node: str | None = Field(None, description="The component or gate of a transition.")
    source: Names | None = Field(None, description="The states that the transition leaves.")
    target: Names | None = Field(None, description="The states that the transition enters.")
    on_transition: Value | None = Field(None, description="Each time that it happens.")

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        keys = _keys_with_values(self)
        is_for_state = {"when"} < keys <= {"when", "per_time", "on_entry", "per_stay"}
        is_constant = keys == {"per_time"}
        is_for_transition = keys == {"node", "source", "target", "on_transition"}
        if not (is_for_state or is_constant or is_for_transition):
            raise ValueError(
                "give `when` with per_time, on_entry or per_stay; "
                "or else node, source, target and on_transition"
            )
        return self


class Function(Options):
    rewards: tuple[Reward, ...] = Field((), description="Their expected sum over the horizon.")
    formula: str | None = Field(None, description="Or arithmetic on other metrics and functions.")
    average: bool = Field(False, description="Whether to divide by the horizon.")
    direction: Literal["min", "max"] | None = Field(None, description="Needed for an objective.")
    unit: str = Field("", description="Shown beside its values.")

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if bool(self.rewards) == (self.formula is not None):
            raise ValueError("give either rewards or a formula")
        return self


class CrewOptions(Options):
    size: int | None = Field(
        None, ge=1, le=MOST_MEMBERS, description="Its members. Required, unless it is chosen."
    )
    cost: Annotated[NonNegativeFloat, WithUnit("money")] | None = Field(
        None, description="Of one member over the horizon."
    )


class SystemDesignOptions(Options):
    fault_tree: Files | None = Field(
        None,
        description="An Open-PSA (.xml) or Galileo (.dft) file, or a list of Open-PSA files, in "
        "place of gates.",
    )
    components: TableSource | None = Field(
        None,
        description="component, failure_rate or mtbf, repair_rate or mttr, production_cost, "
        "repair_cost, quantity, required, dormancy, duty, common_cause, shape, scale, "
        "repair_spread, replace_at, preventive_time, preventive_cost, spares, lead_time, "
        "spare_cost, crew and description. With a fault_tree, these and probability override its "
        "figures.",
    )
    alternatives: TableSource | None = Field(
        None,
        description="component, alternative, description, and failure_factor, repair_factor and "
        "cost_factor, or any figure of components outright.",
    )
    records: StudyRecordSource | None = Field(
        None,
        description="Field records, by component, to which those components' lives are fitted.",
    )
    d_matrix: TableSource | None = Field(
        None,
        description="For `ramsopt diagnose`: test, false_alarm, and a column per component. "
        "Or a Bayesian network, as a .bif, .xmlbif or .net file.",
    )
    horizon: Annotated[PositiveFloat, WithUnit("time")] = Field(
        description='The length of the contract, such as 87600 or "10 years".'
    )
    time_unit: str = Field(
        "", description="The unit that times and rates are converted to, such as hours."
    )
    currency: str = Field("", description="The unit of the costs, such as USD or kEUR.")
    repair_threshold: Duration | None = Field(
        None, description="A repair within this time counts towards maintainability."
    )
    fixed_cost: Money | None = Field(None, description="The cost that no component carries.")
    top: str | None = Field(
        None,
        description="The gate or component that stands for the whole system. Required, unless a "
        "fault_tree has one top event.",
    )
    gates: dict[str, GateOptions] = Field(
        {}, description="Each is { any = [...] }, { all = [...] } or { at_least = 2, of = [...] }."
    )
    stress: tuple[Stress, ...] = Field(
        (),
        description="While `when` is down, what it `affects` fails `failure_factor` times as fast.",
    )
    nodes: dict[str, NodeOptions] = Field(
        {}, description="Components with any states: states, transitions, down, initial and costs."
    )
    functions: dict[str, Function] = Field(
        {}, description="Your own metrics: rewards or a formula, and a direction."
    )
    fleet: int = Field(
        1,
        ge=1,
        le=MOST_SYSTEMS,
        description="Like systems that share spares and crews. Availability is their mean, and "
        "cost their sum.",
    )
    totals: tuple[str, ...] = Field(
        (), description="Further columns, such as weight. Each is summed over one system's copies."
    )
    crews: dict[str, CrewOptions] = Field(
        {}, description="Each is { size = 1, cost = 50000 }. The column crew names them."
    )
    choose: dict[str, Any] = Field(
        {},
        description='Figures to decide, such as "pump.replace_at" = [1000, "never"], '
        '"*.spares" = { low = 0, high = 6 } or "fitters.size" = [1, 2].',
    )
