"""What a run found, as plain fields."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ramsopt.core.evaluator import Basis
from ramsopt.core.problem import Explanation
from ramsopt.core.task import Task
from ramsopt.results.noise_assessment import NoiseAssessment
from ramsopt.results.solution import Solution

Status = Literal["optimal", "finished", "infeasible", "interrupted"]


@dataclass(frozen=True)
class RunRecord:
    """The fields of a `Result`, from which its files are written.

    Their names and their order are public.

    Attributes
    ----------
    problem, optimizer : str
        The names of these components.
    evaluator : str or None
        The name of the evaluator, or None if the values came through ask and tell.
    seed : int
        The seed from which all randomness came.
    status : {"optimal", "finished", "infeasible", "interrupted"}
        How the run ended.
    evaluations : int
        How many candidates were evaluated.
    failed : int
        How many of those evaluations failed.
    complete : bool
        Whether the search has covered the space, or has proved that it need not.
    recommended : int or None
        The index of the recommendation in `front`, or None if nothing is feasible.
    front : list of Solution
        The feasible candidates that no other candidate dominates.
    explanation : Explanation or None
        What the problem says about the recommendation.
    baselines : dict of str to Solution
        The problem's reference candidates, by name.
    nearest_misses : list of Solution
        If nothing is feasible, the candidates that come nearest to the limits.
    failures : list of dict
        The first few failed candidates, each with its `message`.
    notes : list of str
        Every warning of the run.
    task : Task
        The problem, the goal and the history of all evaluations.
    front_positions : ndarray of shape (len(front),)
        The position of each candidate of the front in `task.history`.
    inputs : tuple of Path
        The files that were read. Saving never replaces them.
    findings : dict of str to Explanation
        What the "evaluator" and the "optimizer" had to add, under those keys.
    source : dict
        What is needed to repeat the run.
    shortlist : list of int
        The indices in `front` of the robust candidates, with the largest share first.
    bases : dict of str to Basis
        What kind of figure each metric is, where that is known.
    doubts : NoiseAssessment or None
        What sampling noise leaves undecided.
    weights : dict of str to float
        The weights that were applied: the study's, or those that its prices amount to.
    cross_check : {"confirmed", "overruled", "unconfirmed"} or None
        Where bounds rank the candidates, what sampling showed about that ranking.
    unknown_noise : list of str
        The metrics that are sampled, but have no standard error.
    fallback : Solution or None
        If a limit of the recommendation is undecided, the best candidate that surely meets all.
    tables : list of dict
        An account of how each input table was read.
    robustness : dict or None
        How the recommendation fares over the uncertain inputs, as `result.json` holds it.
    calls : int or None
        Under replications, how many calls of the model a finished run took.
    """

    problem: str
    evaluator: str | None
    optimizer: str
    seed: int
    status: Status
    evaluations: int
    failed: int
    complete: bool
    recommended: int | None
    front: list[Solution] = field(repr=False)
    explanation: Explanation | None = field(repr=False)
    baselines: dict[str, Solution] = field(repr=False)
    nearest_misses: list[Solution] = field(repr=False)
    failures: list[dict[str, Any]] = field(repr=False)
    notes: list[str] = field(repr=False)
    task: Task = field(repr=False, compare=False)
    front_positions: NDArray[np.intp] = field(repr=False, compare=False)
    inputs: tuple[Path, ...] = field(default=(), repr=False, compare=False)
    findings: dict[str, Explanation] = field(default_factory=dict, repr=False, compare=False)
    source: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    shortlist: list[int] = field(default_factory=list, repr=False)
    bases: dict[str, Basis] = field(default_factory=dict, repr=False, compare=False)
    doubts: NoiseAssessment | None = field(default=None, repr=False, compare=False)
    weights: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    cross_check: str | None = field(default=None, repr=False, compare=False)
    unknown_noise: list[str] = field(default_factory=list, repr=False, compare=False)
    fallback: Solution | None = field(default=None, repr=False, compare=False)
    tables: list[dict[str, Any]] = field(default_factory=list, repr=False, compare=False)
    robustness: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    calls: int | None = field(default=None, repr=False, compare=False)
