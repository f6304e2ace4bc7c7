"""Puts a study's parts together. Each step needs what the steps before it have chosen."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ramsopt.core.budget import Budget
from ramsopt.core.capabilities import HasGivenValues
from ramsopt.core.evaluator import Evaluator, Request
from ramsopt.core.goal import Goal
from ramsopt.core.history import History
from ramsopt.core.optimizer import Optimizer
from ramsopt.core.problem import Problem
from ramsopt.core.seeds import SeedBranch
from ramsopt.core.task import Task
from ramsopt.core.uncertainty import Uncertainty
from ramsopt.errors import InputError
from ramsopt.study.selection import Selector
from ramsopt.study.uncertainty.margins import SafetyMargins
from ramsopt.uncertain.inputs import Survey

_DEARER_WITH_DRAWS = 4
"""Under a `confidence` each candidate takes draws, so a default budget is divided by this."""
_SMALL_BUDGET = 500


def build_goal(
    problem: Problem,
    objectives: Sequence[str] | None,
    constraints: Mapping[str, Mapping[str, float | str]] | None,
    weights: Mapping[str, float] | None,
    decision: Mapping[str, Any] | None,
) -> Goal:
    if problem.default_constraints:
        constraints = {**problem.default_constraints, **(constraints or {})}
    goal = Goal(problem, objectives, constraints, weights, decision)
    limits = goal.at_stated_inputs().limits
    if isinstance(problem, HasGivenValues) and problem.match_notation_of_limits(limits):
        # The problem has read its table again, and its metrics have other units now.
        goal = Goal(problem, objectives, constraints, weights, decision)
    return goal


def uncertainty_of(problem: Problem, survey: Survey, goal: Goal) -> Uncertainty | None:
    """None if no input varies."""
    if survey.entries or survey.offered:
        uncertainty = Uncertainty(problem, survey, goal.at_stated_inputs().limits)
        if uncertainty.inputs:
            return uncertainty
    if goal.confidence_limits:
        raise InputError(
            f"constraints.{goal.confidence_limits[0].metric}.confidence: no input is uncertain. "
            "Say under [uncertain] which are, or leave the confidence out."
        )
    return None


def build_task(
    selector: Selector,
    goal: Goal,
    evaluator_spec: object,
    surrogate_spec: object,
    budget: Budget,
    seed: int,
) -> Task:
    problem = selector.problem
    evaluated_metrics = goal.at_stated_inputs().names
    evaluator = selector.select_evaluator(evaluator_spec, evaluated_metrics)
    if evaluator:
        goal.adopt_accuracy(evaluator.relative_error)
    surrogate = None
    if surrogate_spec is not None:
        surrogate = selector.select("surrogate", surrogate_spec, problem)
    default_budget = (evaluator or Evaluator).default_budget
    optimizer_seed = np.random.SeedSequence(seed, spawn_key=(int(SeedBranch.OPTIMIZER),))
    return Task(
        problem=problem,
        space=problem.space,
        evaluator=evaluator,
        surrogate=surrogate,
        goal=goal,
        request=Request(evaluated_metrics, seed),
        budget=budget,
        allowance=budget.allowance(default_budget, problem.space.width),
        history=History(problem.space, len(goal.names)),
        rng=np.random.default_rng(optimizer_seed),
        registry=selector.registry,
    )


def attach_optimizer(selector: Selector, task: Task, optimizer_spec: object) -> Optimizer:
    """Select the optimizer, and let it complete the task's surrogate and allowance."""
    if task.goal.confidence_limits:
        optimizer = _optimizer_under_confidence(selector, task, optimizer_spec)
    else:
        optimizer = _resolved_optimizer(selector, task, optimizer_spec)
    if optimizer.uses_surrogate and task.surrogate is None:
        task.surrogate = optimizer.default_surrogate(task)
    default_budget = optimizer.default_budget(task)
    if task.goal.confidence_limits and _SMALL_BUDGET < default_budget < task.space.size:
        default_budget = max(default_budget // _DEARER_WITH_DRAWS, _SMALL_BUDGET)
    task.allowance = task.budget.allowance(default_budget, task.space.width)
    return optimizer


def _selected_optimizer(selector: Selector, task: Task, optimizer_spec: object) -> Optimizer:
    selected: Optimizer | None = selector.select("optimizer", optimizer_spec, task)
    return selected or selector.refuse_no_default("optimizer", task)


def _resolved_optimizer(selector: Selector, task: Task, optimizer_spec: object) -> Optimizer:
    selected = _selected_optimizer(selector, task, optimizer_spec)
    optimizer = selected.resolve(task)
    optimizer.is_default = optimizer_spec is None or optimizer is not selected
    return optimizer


def _optimizer_under_confidence(
    selector: Selector, task: Task, optimizer_spec: object
) -> Optimizer:
    """One that reads the problem through a capability does not fit the added metrics."""
    stated_task = task.at_stated_inputs()
    selected = _selected_optimizer(selector, stated_task, optimizer_spec)
    for_stated_inputs = selected.resolve(stated_task)
    if not for_stated_inputs.mismatch(task):
        return _resolved_optimizer(selector, task, optimizer_spec)
    was_named = optimizer_spec is not None and for_stated_inputs is selected
    if was_named:
        return SafetyMargins(for_stated_inputs, finisher=None)
    general = _resolved_optimizer(selector, task, optimizer_spec)
    allowance = task.budget.allowance(general.default_budget(task), task.space.width)
    if allowance >= task.space.size:
        return general
    return SafetyMargins(for_stated_inputs, finisher=general)


def notes_on_assembly(task: Task, optimizer: Optimizer) -> list[str]:
    notes = []
    if task.surrogate and not optimizer.uses_surrogate:
        notes.append(f"The optimizer {optimizer.name!r} uses no surrogate.")
    components = (task.problem, task.evaluator, optimizer, task.surrogate)
    names_in_use: set[tuple[str, str]] = {
        (part.kind, part.name.casefold()) for part in components if part
    }
    notes += [note for name, note in task.registry.displacements().items() if name in names_in_use]
    return notes
