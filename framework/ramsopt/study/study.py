"""A study: a problem, the methods that search it, and what the user wants from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeAlias

from pydantic import NonNegativeInt

from ramsopt.core.budget import Budget
from ramsopt.core.component import Component
from ramsopt.core.evaluator import Evaluator
from ramsopt.core.optimizer import Optimizer
from ramsopt.core.problem import Problem
from ramsopt.core.surrogate import Surrogate
from ramsopt.core.uncertainty import build_problem
from ramsopt.errors import InputError
from ramsopt.execution.failures import require_a_success
from ramsopt.execution.job import Job
from ramsopt.execution.settings import Execution
from ramsopt.options.model import Options
from ramsopt.options.paths import paths_relative_to
from ramsopt.registry import Registry
from ramsopt.registry.registry import installed_registry
from ramsopt.results.solution import Solution
from ramsopt.store import replica
from ramsopt.store.database import Store
from ramsopt.store.fingerprint import option_as_json
from ramsopt.study.ask_and_tell import AskAndTell
from ramsopt.study.assembly import (
    attach_optimizer,
    build_goal,
    build_task,
    notes_on_assembly,
    uncertainty_of,
)
from ramsopt.study.conclusion import build_result
from ramsopt.study.known import read_known
from ramsopt.study.observers import Observers
from ramsopt.study.reopening import reopen_study
from ramsopt.study.replications.calls import Calls
from ramsopt.study.replications.plan import plan_calls
from ramsopt.study.result import Result
from ramsopt.study.run import Run
from ramsopt.study.search import Search
from ramsopt.study.selection import Selector
from ramsopt.study.solutions import evaluate_solution
from ramsopt.study.study_file import read_study
from ramsopt.study.uncertainty.draws import Draws
from ramsopt.study.uncertainty.racing import added_metrics_of
from ramsopt.study.uncertainty.robustness import draw_for_result, with_robustness
from ramsopt.uncertain.entries import parse_entries
from ramsopt.units.plausibility import unit_slip_notes

Spec: TypeAlias = str | Mapping[str, Any]
"""A registered component's name, or `{"name": ..., **options}`."""


class _Settings(Options):
    seed: NonNegativeInt
    budget: Budget
    execution: Execution


class Study:
    """A problem, the methods that search it, and what is wanted from it.

    The constructor checks that the parts fit together, and evaluates nothing. Then call `run`, or
    evaluate the candidates yourself through `ask` and `tell`.

    Parameters
    ----------
    problem : Problem, str or mapping
        Like the three methods, it is an object, a registered name, or ``{"name": ..., **options}``.
    evaluator, optimizer, surrogate : object, str or mapping, optional
        By default, those that suit the problem best.
    objectives : sequence of str, optional
        The metrics to optimize. By default, the problem's.
    constraints : mapping, optional
        Such as ``{"cost": {"max": 5000}, "availability": {"min": "95%"}}``. With
        ``"confidence": 0.9``, a constraint must hold for 90% of the `uncertain` inputs.
    weights : mapping of str to float, optional
        How much each objective matters. It is short for ``decision={"weights": ...}``.
    decision : mapping, optional
        The study file's ``[decision]`` table: how to choose from the front.
    uncertain : mapping, optional
        The study file's ``[uncertain]`` table, such as ``{"components.*.mtbf": {"factor": 3}}``.
    budget : Budget or mapping, optional
        Such as ``{"evaluations": 2000}``.
    execution : mapping, optional
        The study file's ``[execution]`` table, such as ``{"workers": 4}``.
    seed : int, default 1
        One seed gives one result.
    observers : iterable of objects, optional
        Their methods that are marked with `hookimpl` are called as the study runs.
    registry : Registry, optional
        Where names are looked up. By default, among the installed plugins.

    Attributes
    ----------
    problem, evaluator, optimizer, surrogate : object or None
        The components that were built.
    seed, budget, execution
        The checked settings.
    task : Task
        The study as the optimizer sees it. `task.history` has every evaluation.
    outdated : str
        After `reopen`: why this version would not compute the stored values, or "".

    Raises
    ------
    InputError
        If an argument is wrong, or the parts do not fit together.
    PluginError
        If a component or an observer breaks its contract.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.function import Function
    >>> def pumps(design):
    ...     return {"cost": 900 * design["count"], "risk": 0.1 ** design["count"]}
    >>> problem = {"name": "custom", "choices": {"count": [1, 2, 3]}, "minimize": ["cost", "risk"]}
    >>> study = Study(
    ...     problem,
    ...     evaluator=Function(function=pumps),
    ...     objectives=["cost"],
    ...     constraints={"risk": {"max": 0.05}},
    ... )
    >>> result = study.run()
    >>> result.status, result.best.candidate
    ('optimal', {'count': 2})
    """

    def __init__(
        self,
        problem: Problem | Spec,
        *,
        evaluator: Evaluator | Spec | None = None,
        optimizer: Optimizer | Spec | None = None,
        surrogate: Surrogate | Spec | None = None,
        objectives: Sequence[str] | None = None,
        constraints: Mapping[str, Mapping[str, float | str]] | None = None,
        weights: Mapping[str, float] | None = None,
        decision: Mapping[str, Any] | None = None,
        uncertain: Mapping[str, Mapping[str, Any]] | None = None,
        budget: Budget | Mapping[str, float] | None = None,
        execution: Mapping[str, Any] | None = None,
        seed: int = 1,
        observers: Iterable[object] = (),
        registry: Registry | None = None,
    ) -> None:
        settings = _Settings.parse(
            {"seed": seed, "budget": {} if budget is None else budget, "execution": execution or {}}
        )
        self.seed = settings.seed
        self.budget = settings.budget
        self.execution = settings.execution
        self.outdated = ""

        registry = registry or installed_registry()
        entries = parse_entries({} if uncertain is None else uncertain)
        self.problem, survey = build_problem(lambda: registry.create("problem", problem), entries)
        self._selector = Selector(registry, self.problem)
        goal = build_goal(self.problem, objectives, constraints, weights, decision)
        uncertainty = uncertainty_of(self.problem, survey, goal)
        self.task = build_task(self._selector, goal, evaluator, surrogate, self.budget, self.seed)
        plan = plan_calls(self.task)
        if plan:
            self.task.budget = plan.search_budget
            self.task.allowance = plan.search_budget.allowance(0, self.task.space.width)
        self.optimizer = attach_optimizer(self._selector, self.task, optimizer)
        self.evaluator = self.task.evaluator
        self.surrogate = self.task.surrogate

        self._notes = notes_on_assembly(self.task, self.optimizer)
        known = read_known(self.task, self._notes)
        observers_hooks = Observers(registry.hooks(observers), self)
        self._search = Search(self.task, self.optimizer, observers_hooks, known)
        self._draws = Draws(uncertainty, self.task) if uncertainty else None
        self._calls = Calls(self.task, plan) if plan else None
        self._run = Run(self._search, self._draws, self._calls)
        self._ask_and_tell = AskAndTell(self._search)
        if uncertainty:
            self._notes += uncertainty.notes
        self._entries = entries
        self._assesses_robustness = True
        self._conclusion: Result | None = None
        """What `run` has built already, for the call of `result` that ends it."""
        self._origin: replica.Origin | None = None
        self._source_at_start: dict[str, Any] = {}

    @classmethod
    def from_file(
        cls,
        path: str | Path,
        overrides: Mapping[str, Any] | None = None,
        *,
        observers: Iterable[object] = (),
        registry: Registry | None = None,
    ) -> Self:
        """Read a study file.

        Parameters
        ----------
        path : str or Path
            The TOML file. The files that it names are found relative to it.
        overrides : mapping, optional
            Values by dotted keys, such as ``{"optimizer.name": "nsga2"}``.
        observers, registry : optional
            As for `Study`.

        Returns
        -------
        Study

        Raises
        ------
        InputError
            If the file, or a table that it names, is faulty.
        """
        registry = registry or installed_registry()
        arguments, notes = read_study(Path(path), overrides or {}, registry)
        path = Path(path).absolute()
        with paths_relative_to(path.parent):
            study = cls(**arguments, observers=observers, registry=registry)
        study._notes += notes
        study._origin = replica.Origin(path, overrides or {})
        return study

    @classmethod
    def reopen(
        cls,
        folder: str | Path,
        overrides: Mapping[str, Any] | None = None,
        *,
        registry: Registry | None = None,
    ) -> Self:
        """Open a folder's last run with its history, from the store's copies of its files.

        Parameters
        ----------
        folder : str or Path
            A folder with a run store.
        overrides, registry : optional
            As for `from_file`.

        Returns
        -------
        Study
            If its `outdated` is not empty, it cannot run on.

        Raises
        ------
        InputError
            If the folder has no usable store, or this version refuses the study.
        """
        registry = registry or installed_registry()
        study, outdated = reopen_study(cls, Path(folder), overrides or {}, registry)
        if outdated:
            study.outdated = outdated
            study._notes.append(outdated)
        return study

    @property
    def notes(self) -> list[str]:
        """Everything that the parts want the user to know."""
        notes = [note for component in self._components for note in component.notes]
        notes += [*self._notes, *self.task.goal.notes, *self._search.loop.notes]
        return list(dict.fromkeys(notes))

    @property
    def inputs(self) -> dict[Path, str]:
        """The files that the parts read, each with a few words on what it held."""
        inputs: dict[Path, str] = {}
        for component in self._components:
            inputs |= component.inputs
        return inputs

    @property
    def source(self) -> dict[str, Any]:
        """What is needed to repeat the run."""
        if self._source_at_start:
            return self._source_at_start
        source = replica.source(self._origin, self._components, self.budget)
        if self._entries:
            source["uncertain"] = option_as_json(self._entries)
        return source

    def require_evaluator(self) -> Evaluator:
        """Get the evaluator, which only a study driven by `ask` and `tell` can do without.

        Returns
        -------
        Evaluator

        Raises
        ------
        InputError
            If the study names none, and the problem has no default.
        """
        return self.evaluator or self._selector.refuse_no_default("evaluator", self.problem)

    def evaluate(self, candidate: Any = None, metrics: Sequence[str] = ()) -> Solution:
        """Score one candidate, apart from the run and its budget.

        Parameters
        ----------
        candidate : list or dict, optional
            In the user's terms, as a result shows it. By default, the baseline.
        metrics : sequence of str, optional
            Compute only these. By default all are computed, with draws for any `confidence`.

        Returns
        -------
        Solution

        Raises
        ------
        InputError
            If the candidate is not in the space, or a metric is unknown.
        EvaluationError
            If the model fails. Its `__cause__` is the model's exception.
        """
        evaluator = self.require_evaluator()
        goal = self.task.goal.at_stated_inputs()
        names = goal.check_names(dict.fromkeys(metrics), "metric") or goal.names
        self._selector.require_metrics(evaluator, names)
        add_metrics = None
        if self._draws and self.task.goal.confidence_limits and not metrics:
            add_metrics = partial(added_metrics_of, self.task, self._draws, self.execution)
        seeds = self._calls.search_seeds if self._calls else [self.seed]
        return evaluate_solution(self.task, evaluator, candidate, names, add_metrics, seeds)

    def run(
        self,
        *,
        progress: bool = False,
        store: str | Path | Store | None = None,
        executor: Any = None,
    ) -> Result:
        """Search until the budget or the optimizer ends. After Ctrl-C, call `result` or `run`.

        Parameters
        ----------
        progress : bool, default False
            Show a progress bar in a terminal or a notebook.
        store : str or Path, optional
            A folder that keeps every evaluation, so that a later run resumes.
        executor : concurrent.futures.Executor or Dask client, optional
            Evaluate on these workers. They are left running.

        Returns
        -------
        Result

        Raises
        ------
        EvaluationError
            If all of the first evaluations fail. Its `__cause__` is the model's exception.
        InputError
            If the store holds the values of another model.
        PluginError
            If the optimizer proposes rows outside the space.
        """
        job = Job(self.problem, self.require_evaluator(), self.task.request)
        self._refuse_if_outdated()
        # The files may be edited while the run goes on, or after it.
        self._source_at_start = self.source
        self._run.complete(
            job,
            self.execution,
            executor=executor,
            store=store,
            origin=self._origin,
            inputs=self.inputs,
            progress=progress,
            use_former_default=self._use_former_default,
            after_the_search=self._draw_for_the_result,
        )
        return self.result()

    def ask(self, count: int | None = None) -> list[Any]:
        """Get new candidates to evaluate yourself.

        Parameters
        ----------
        count : int, optional
            The most to get. By default, all that the optimizer is waiting for.

        Returns
        -------
        list
            The candidates in the user's terms. It is empty once the search is over.

        Raises
        ------
        InputError
            If the optimizer cannot go on until it is told the candidates that were handed out.

        Examples
        --------
        >>> from ramsopt import Study
        >>> study = Study({"name": "custom", "choices": {"x": [1, 2, 3]}, "minimize": ["y"]})
        >>> while candidates := study.ask():
        ...     study.tell(candidates, [{"y": abs(one["x"] - 2)} for one in candidates])
        >>> study.result().best.candidate
        {'x': 2}
        """
        self._refuse_if_outdated()
        if self.task.goal.confidence_limits:
            raise InputError("A limit with a confidence needs draws, so use run in place of ask.")
        return self._ask_and_tell.ask(count)

    def tell(
        self, candidates: Sequence[Any], metrics: Sequence[Mapping[str, float] | Exception]
    ) -> None:
        """Report on candidates from `ask`, in any order.

        Parameters
        ----------
        candidates : sequence
        metrics : sequence of mappings or exceptions
            For each candidate, the value of each metric, or the exception with which it failed.

        Raises
        ------
        InputError
            If a candidate was not asked, or was told before.
        """
        self._ask_and_tell.tell(candidates, metrics)

    def result(self) -> Result:
        """Find the front of everything that has been evaluated so far, and recommend from it.

        Returns
        -------
        Result

        Raises
        ------
        InputError
            If nothing has been evaluated.
        EvaluationError
            If every evaluation has failed.
        """
        history = self.task.history
        goal = self.task.goal
        tables = [account for part in self._components for account in part._table_accounts]
        if any(table["unused_rows"] for table in tables):
            # Without those rows, an older version's candidates would get each other's names.
            self._refuse_if_outdated()
        if not self._run.is_interrupted:
            if not len(history):
                raise InputError("Nothing has been evaluated yet. Call run, or ask and tell.")
            require_a_success(self.task)
        result = self._conclusion or self._conclude(self._run.is_interrupted)
        self._conclusion = None
        if self._draws and self._assesses_robustness:
            result = with_robustness(result, self.task, self._draws)
        values_by_metric = dict(zip(goal.names, history.values.T, strict=True))
        result = replace(
            result,
            notes=[*self.notes, *unit_slip_notes(goal.limits, values_by_metric), *result.notes],
            inputs=tuple(self.inputs),
            source=self.source,
            tables=tables,
        )
        self._search.observers.announce_result(result)
        return result

    @property
    def _components(self) -> list[Component]:
        parts = (self.problem, self.evaluator, self.optimizer, self.surrogate)
        return [part for part in parts if part]

    def _use_former_default(self) -> None:
        """Only the optimizer that began a stored run can replay it."""
        if self._search.loop.started:
            return
        former = self.optimizer.former_default(self.task)
        if former is self.optimizer:
            return
        self._notes.append(
            f"The folder's run began when the default optimizer was {former.name!r}, so that goes "
            f"on. Use a new folder, or name {self.optimizer.name!r}, to get today's default."
        )
        surrogate = self.surrogate or former.default_surrogate(self.task)
        self.surrogate = self.task.surrogate = surrogate if former.uses_surrogate else None
        self.optimizer = former
        self._search.use(former)
        self._source_at_start = {}
        self._source_at_start = self.source

    def _conclude(self, is_interrupted: bool) -> Result:
        has_told_values = self._ask_and_tell.has_told_values or self.evaluator is None
        return build_result(
            self._search,
            self._calls,
            has_told_values=has_told_values,
            is_interrupted=is_interrupted,
        )

    def _draw_for_the_result(self) -> None:
        """The recommendation has to be known before the store and the workers are closed."""
        require_a_success(self.task)
        conclusion = self._conclude(is_interrupted=False)
        if self._draws and self._assesses_robustness:
            draw_for_result(conclusion, self.task, self._draws)
        self._conclusion = conclusion

    def _refuse_if_outdated(self) -> None:
        if self.outdated:
            raise InputError(self.outdated)
