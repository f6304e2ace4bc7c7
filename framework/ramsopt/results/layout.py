"""The keys and types that a `result.json` must have before anything is shown from it."""

from typing import Any, Literal

from pydantic import BaseModel, Field, NonNegativeInt, PositiveInt


class _Entry(BaseModel):
    candidate: Any
    metrics: dict[str, float]
    stderr: dict[str, float]


class _Explanation(BaseModel):
    summary: str
    tables: dict[str, list[dict[str, Any]]]


class FirstLayout(BaseModel):
    """What every version has written."""

    problem: str
    evaluator: str | None
    optimizer: str
    seed: int
    status: Literal["optimal", "finished", "infeasible", "interrupted"]
    evaluations: int
    failed: int
    recommended: NonNegativeInt | None
    objectives: list[str] = Field(min_length=1)
    weights: dict[str, float]
    constraints: list[dict[str, Any]]
    metrics: dict[str, dict[str, Any]]
    notes: list[str]
    explanation: _Explanation | None
    baselines: dict[str, _Entry]
    nearest_misses: list[_Entry]
    failures: list[dict[str, Any]]
    front: list[_Entry]


class _Labelled(BaseModel):
    label: str


class _Rated(_Labelled):
    desirability: float
    weight_share: float


class _FullExplanation(_Explanation):
    guarantee: str
    notes: list[str]
    charts: list[dict[str, Any]]


class _Driver(BaseModel):
    input: str
    share: float


class _Compared(_Labelled):
    evaluation: PositiveInt | None
    row: list[float] | None = None
    chosen: float


class _Robustness(BaseModel):
    meets_limits: float
    stays_best: float | None
    metrics: dict[str, tuple[float, float, float] | None]
    drivers: list[_Driver]
    drivers_of: str | None
    tornado: dict[str, Any] | None
    sampling_share: float
    stderr: dict[str, float | None]
    limits: list[dict[str, Any]]
    compared: list[_Compared]
    inputs: int
    draws: int
    failed: int
    first_failure: str | None
    bounds: list[str]
    has_unknown_noise: bool


class LaterAdditions(BaseModel):
    """What the first release did not write."""

    complete: bool
    certainty: dict[str, Any]
    shortlist: list[NonNegativeInt]
    source: dict[str, Any]
    search: dict[str, Any]
    columns: list[str]
    explanation: _FullExplanation | None
    findings: dict[str, _FullExplanation]
    baselines: dict[str, _Labelled]
    nearest_misses: list[_Labelled]
    front: list[_Rated]
    robustness: _Robustness | None = None
