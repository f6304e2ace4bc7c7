"""Runs several optimizers on one study, with equal budgets and the same seeds."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import Field

from ramsopt._base.formatting import list_names
from ramsopt._base.names import same_keys, same_name, suggest
from ramsopt.comparison.ranking import Comparison
from ramsopt.comparison.summary import summarize
from ramsopt.comparison.trace import Trace
from ramsopt.errors import InputError
from ramsopt.options.model import Options
from ramsopt.options.paths import paths_relative_to
from ramsopt.registry import Kind, Registry
from ramsopt.registry.registry import installed_registry
from ramsopt.study.study import Study
from ramsopt.study.study_file import read_study

_LABEL_PARTS: tuple[Kind, ...] = ("optimizer", "surrogate")
"""What a label such as "surrogate:benter" names, before and after its colon."""


class _Request(Options):
    optimizers: tuple[str, ...]
    seeds: int = Field(ge=1, le=10_000)


def compare(
    study: str | Path | Mapping[str, Any],
    optimizers: Sequence[str],
    seeds: int = 10,
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: bool = False,
    registry: Registry | None = None,
) -> Comparison:
    """Run several optimizers on one study, with equal budgets and the same seeds, and rank them.

    Every optimizer is checked against the study before any of them runs. If the study sets no
    budget, all get the smallest of their default budgets. Nothing is stored or saved.

    Parameters
    ----------
    study : str, Path or mapping
        A study file, or the keyword arguments of a `Study`. Each option in its optimizer section
        goes to those of `optimizers` that have it.
    optimizers : sequence of str
        Registered names. One such as "surrogate:benter" also names the optimizer's surrogate.
    seeds : int, default 10
        The number of runs of each optimizer, up to 10,000. The seeds count up from the study's.
    overrides : mapping, optional
        Changes to a study file, by dotted keys, such as `{"budget.evaluations": 500}`.
    progress : bool, default False
        Whether to show a progress bar for each run.
    registry : Registry, optional
        Where names are looked up. By default, among the installed plugins.

    Returns
    -------
    Comparison
        After Ctrl-C, it covers the seeds that every optimizer had finished.

    Raises
    ------
    InputError
        If the study is not valid, if an optimizer is unknown, repeated or does not fit, or if
        `overrides` come with a mapping.
    KeyboardInterrupt
        If Ctrl-C comes before the first seed is finished.

    Examples
    --------
    >>> import numpy as np
    >>> import ramsopt
    >>> class Route(ramsopt.Problem):
    ...     space = ramsopt.Permutation(range(10))
    ...     metrics = [ramsopt.Metric("length", "min")]
    ...
    ...     def compute(self, batch):
    ...         return {"length": abs(np.diff(batch * 7 % 10)).sum(axis=1)}
    >>> study = {"problem": Route(), "budget": {"evaluations": 500}}
    >>> comparison = ramsopt.compare(study, ["random", "local-search"], seeds=3)
    >>> [standing.optimizer for standing in comparison.optimizers]
    ['local-search', 'random']
    """
    return Contest(study, optimizers, seeds, overrides, registry).run(progress)


class Contest:
    """A comparison that is ready to run. The arguments are those of `compare`.

    Making one checks every optimizer against the study, so that no fault shows only after hours.
    """

    def __init__(
        self,
        study: str | Path | Mapping[str, Any],
        optimizers: Sequence[str],
        seeds: int,
        overrides: Mapping[str, Any] | None,
        registry: Registry | None,
    ) -> None:
        request = _Request.parse({"optimizers": optimizers, "seeds": seeds})
        self._registry = registry or installed_registry()
        self._notes: list[str] = []
        if isinstance(study, str | Path):
            self._arguments, self._notes = read_study(Path(study), overrides or {}, self._registry)
            self._folder = Path(study).absolute().parent
        elif isinstance(study, Mapping) and not overrides:
            self._arguments = dict(study)
            self._folder = Path.cwd()
        else:
            raise InputError("Give a study file and any overrides, or a dict of Study's arguments.")
        self._entrants = self._parse_labels(request.optimizers)
        studies = self._check_entrants()
        budget = studies[0].budget
        if not (budget.evaluations or budget.seconds):
            calls = studies[0]._calls
            smallest = min(checked.task.allowance for checked in studies)
            self._set_common_budget(calls.plan.total if calls else smallest)
            # Whether an optimizer fits can depend on the budget.
            studies = self._check_entrants()
        self._first_study = studies[0]
        self._seeds = range(self._first_study.seed, self._first_study.seed + request.seeds)

    def _check_entrants(self) -> list[Study]:
        return [self._new_study(label) for label in self._entrants]

    def _set_common_budget(self, evaluations: int) -> None:
        self._arguments["budget"] = {"evaluations": evaluations}
        self._notes.append(
            f"The study sets no budget, so all get {evaluations:,} evaluations, the smallest of "
            "their defaults. Set budget.evaluations to change that."
        )

    def _parse_labels(self, labels: Sequence[str]) -> dict[str, dict[str, Any]]:
        """For each label, as the registry spells it, the `Study` arguments that it stands for."""
        if not labels:
            raise InputError("optimizers: name at least one, such as random,local-search.")
        entrants: dict[str, dict[str, Any]] = {}
        for label in labels:
            names = self._component_names(label)
            registered_label = ":".join(names.values())
            if registered_label in entrants:
                raise InputError(f"optimizers: {registered_label!r} is listed more than once.")
            entrants[registered_label] = {kind: {"name": name} for kind, name in names.items()}
        for kind in _LABEL_PARTS:
            specs = [arguments[kind] for arguments in entrants.values() if kind in arguments]
            if specs:
                self._share_options(kind, specs)
        return entrants

    def _component_names(self, label: str) -> dict[Kind, str]:
        """The registered name of the label's optimizer, and of its surrogate if it has one."""
        surrogates = self._registry.names("surrogate")
        is_surrogate = same_name(label, surrogates) in surrogates
        if is_surrogate and label not in self._registry.names("optimizer"):
            raise InputError(f"optimizers: {label!r} is a surrogate. Write surrogate:{label}.")
        parts = zip(_LABEL_PARTS, label.split(":", 1), strict=False)
        return {kind: self._registry.find(kind, name.strip()).name for kind, name in parts}

    def _share_options(self, kind: Kind, specs: list[dict[str, Any]]) -> None:
        """Add each option of the study's section to the specs of the components that take it."""
        all_keys = [key for spec in specs for key in self._option_keys(kind, spec["name"])]
        known_keys = list(dict.fromkeys(all_keys))
        section = self._arguments.get(kind)
        if not isinstance(section, Mapping):
            return
        options = same_keys(section, ["name", *known_keys])
        named_in_study = options.pop("name", None)
        for spec in specs:
            keys = self._option_keys(kind, spec["name"])
            spec.update({key: options[key] for key in keys if key in options})

        unused = [key for key in options if key not in known_keys]
        if not unused:
            return
        # An option is no mistake if it belongs to the component that the study itself names.
        excused_keys = []
        if isinstance(named_in_study, str):
            excused_keys = self._option_keys(kind, named_in_study)
        for key in unused:
            if same_name(key, excused_keys) not in excused_keys:
                raise InputError(
                    f"{kind}: none of those compared takes {key!r}. {suggest(key, known_keys)}"
                )
        self._notes.append(f"Options of {named_in_study!r} that go unused: {list_names(unused)}.")

    def _option_keys(self, kind: Kind, name: str) -> list[str]:
        return list(self._registry.find(kind, name).load().Options.model_fields)

    def _new_study(self, label: str, **changes: Any) -> Study:
        # Built afresh each time, so that no run is quicker for another's caches.
        arguments = self._arguments | self._entrants[label] | changes
        arguments.setdefault("registry", self._registry)
        with paths_relative_to(self._folder):
            study = Study(**arguments)
        study.require_evaluator()
        if "surrogate" in self._entrants[label] and not study.optimizer.uses_surrogate:
            raise InputError(f"optimizers: in {label!r}, the optimizer uses no surrogate.")
        return study

    def run(self, progress: bool) -> Comparison:
        """Run all optimizers seed by seed, so that an interruption leaves them with equal runs."""
        rounds: list[dict[str, Trace]] = []
        try:
            for seed in self._seeds:
                rounds.append(
                    {label: self._run_once(label, seed, progress) for label in self._entrants}
                )
        except KeyboardInterrupt:
            if not rounds:
                raise
        study = self._first_study
        notes = [*self._notes, *study.problem.notes, *study.require_evaluator().notes]
        traces = {label: [by_label[label] for by_label in rounds] for label in self._entrants}
        return summarize(study, traces, notes, interrupted=len(rounds) < len(self._seeds))

    def _run_once(self, label: str, seed: int, progress: bool) -> Trace:
        study = self._new_study(label, seed=seed)
        # Only the search is compared, and timed.
        study._assesses_robustness = False
        start = time.perf_counter()
        result = study.run(progress=progress)
        return Trace.of(result, seconds=time.perf_counter() - start)
