"""Which components are down, what fails next, and which test to run.

The network gives the distribution of the components' states at the time of the tests. Bayes' rule
then conditions it on the results. Each test is a noisy OR with false alarms:

    P(pass) = (1 - false alarm) * product over the components that are down of (1 - detection)

A prognosis is a first passage from the conditioned distribution. The best next test is the one
whose result has the most mutual information with the states. The plugin `ctbn` computes all these.
A Bayesian network may take the place of the noisy ORs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from ramsopt import InputError, Problem, Study
from ramsopt_plugins.ctbn import HasCtbn, Model, Probability
from ramsopt_problems.diagnosis.arguments import parse_results, parse_times, time_ahead
from ramsopt_problems.diagnosis.bayesian.export import diagnostic_network
from ramsopt_problems.diagnosis.bayesian.writing import format_of, write_network
from ramsopt_problems.diagnosis.evidence import Tests, observe, outcomes_of, rate_remaining

_LEAST_USEFUL_BITS = 1e-10
"""Less information than this is rounding."""
_LEAST_USUAL_LIKELIHOOD = 1e-6
"""Results that are less likely than this get a note."""
_RANKING_DIGITS = 10
"""Figures that agree this far are tied, and keep the order in which they are listed."""


@runtime_checkable
class HasTests(HasCtbn, Protocol):
    """What a problem needs to be diagnosed."""

    top: str
    components: Sequence[str]
    d_matrix: Tests | None


@dataclass(frozen=True)
class Diagnosis:
    """The state of one design at the time of its tests, and its outlook. `diagnose` makes one.

    Attributes
    ----------
    candidate : object
        The design that was diagnosed.
    at : float
        The system's age when tested, in the study's unit of time.
    ahead : float
        How far beyond `at` the outlook goes.
    results : dict of str to str
        "pass", "fail" or another outcome, for each test that was run.
    likelihood : float
        The probability of the results, before they were known.
    top : str
        The item that stands for the whole system.
    items : dict of str to dict
        For each component and for `top`: the probabilities `down`, `down_before_tests` and
        `fails_within` (the time `ahead`), and `mean_time_to_failure`. The last two are given that
        the item is up now. They are None if it cannot be up, or if they are too costly to compute.
    suspects : list of str
        The components, from the likeliest to be down.
    next_test : str or None
        The test that tells the most on average, or None if no test would tell anything.
    remaining_tests : dict of str to dict
        For each test not yet run, the best first: the probability that it `fails`, and the `bits`
        of information that it gives on average. A test of a Bayesian network also has the
        probability of each of its `outcomes`, and `fails` is None if none is called "fail".
    notes : list of str
        Warnings about the inputs and the results.
    """

    candidate: Any
    at: float
    ahead: float
    results: dict[str, str]
    likelihood: float
    top: str
    items: dict[str, dict[str, float | None]]
    suspects: list[str]
    next_test: str | None
    remaining_tests: dict[str, dict[str, Any]]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Copy the attributes into plain values.

        Returns
        -------
        dict
            Each attribute by name, as `ramsopt diagnose --json` prints it.
        """
        return asdict(self)


def diagnose(
    study: Study | Problem | str | Path,
    at: float | str,
    tests: Mapping[str, str | bool] | None = None,
    ahead: float | str | None = None,
    candidate: Any = None,
    export: str | Path | None = None,
) -> Diagnosis:
    """Rank a system's suspects from its tests, and predict what fails next.

    Parameters
    ----------
    study : Study, Problem, str or Path
        A system-design study, its problem, or its file. Another problem serves if it has the
        method `ctbn`, and the attributes `top`, `components` and `d_matrix`.
    at : float or str
        The system's age when tested: a number in the study's unit, or a text such as "2 years".
    tests : mapping of str to str or bool, optional
        The result of each test that was run: "pass" (True) or "fail" (False). A test of a
        Bayesian network takes the name of one of its states.
    ahead : float or str, optional
        How far to look ahead. By default, what is left of the horizon.
    candidate : optional
        The design, such as ``{"pump": "sealed"}``. By default, the baseline.
    export : str or Path, optional
        A .bif, .xmlbif or .net file, to which the Bayesian network of the design at that age and of
        its tests is written.

    Returns
    -------
    Diagnosis

    Raises
    ------
    InputError
        If the problem cannot be diagnosed, if a test, a result or a time is not valid, if the
        results are impossible, or if a coupled group is too large for the exact solver.

    Examples
    --------
    >>> from ramsopt_problems.diagnosis import diagnose
    >>> from ramsopt_problems.system_design import SystemDesign
    >>> system = SystemDesign(
    ...     components={"component": ["pump", "valve"], "mtbf": [900, 400], "mttr": [30, 10]},
    ...     gates={"line": {"any": ["pump", "valve"]}},
    ...     d_matrix={"test": ["flow"], "false_alarm": [0.01], "pump": [0.95], "valve": [0.6]},
    ...     top="line",
    ...     horizon=8760,
    ... )
    >>> diagnosis = diagnose(system, at=500, tests={"flow": "fail"}, ahead=100)
    >>> diagnosis.suspects
    ['pump', 'valve']
    >>> round(diagnosis.items["line"]["down"], 2)
    0.83
    """
    if isinstance(study, str | Path):
        study = Study.from_file(study)
    problem = study.problem if isinstance(study, Study) else study
    space = problem.space
    notes = list(getattr(problem, "model_notes", problem.notes))
    if not isinstance(problem, HasTests):
        raise InputError(f"Diagnosis needs a system-design study, not {problem.name!r}.")
    d_matrix = problem.d_matrix or {}
    results = parse_results(tests or {}, outcomes_of(d_matrix))
    if export is not None:
        _check_export(Path(export), problem)
    baseline = next(iter(problem.baselines().values()), space.baseline())
    row = baseline if candidate is None else space.encode(candidate)
    model = problem.ctbn(row)
    times = parse_times(problem, at, ahead)
    look_ahead = time_ahead(times, model.horizon)
    _check_size(model, problem.components)

    try:
        posterior = observe(model.network, times.at, d_matrix, results)
        prior = observe(model.network, times.at, d_matrix, {})
    except InputError as error:
        raise _as_refusal(error) from None
    items: dict[str, dict[str, float | None]] = {}
    # The top may itself be a component.
    for name in dict.fromkeys([*problem.components, problem.top]):
        try:
            prognosis = posterior.prognosis(name, look_ahead)
        except InputError as error:
            prognosis = None
            notes.append(f"There is no outlook for {name}. {_without_advice(error)}")
        fails_within, mean_time_to_failure = prognosis or (None, None)
        items[name] = {
            "down": posterior.probability(name),
            "down_before_tests": prior.probability(name),
            "fails_within": fails_within,
            "mean_time_to_failure": mean_time_to_failure,
        }
    remaining_tests = _rank_tests(rate_remaining(posterior, d_matrix, results, notes))
    useful_tests = [
        name for name, test in remaining_tests.items() if test["bits"] > _LEAST_USEFUL_BITS
    ]
    if posterior.likelihood < _LEAST_USUAL_LIKELIHOOD:
        notes.append(
            f"The model gave these results a probability of only {posterior.likelihood:.2g}. "
            "Check them, the time and the D-matrix."
        )
    if export is not None:
        variables = diagnostic_network(model.network, times.at, [*items], d_matrix)
        notes += write_network(variables, Path(export))
    return Diagnosis(
        candidate=space.decode(row),
        at=times.at,
        ahead=look_ahead,
        results=results,
        likelihood=posterior.likelihood,
        top=problem.top,
        items=items,
        suspects=_rank_suspects(problem.components, items),
        next_test=useful_tests[0] if useful_tests else None,
        remaining_tests=remaining_tests,
        notes=notes,
    )


def _rank_suspects(
    components: Sequence[str], items: Mapping[str, Mapping[str, float | None]]
) -> list[str]:
    def rounded_probability(name: str) -> float:
        return float(f"{items[name]['down']:.{_RANKING_DIGITS}g}")

    return sorted(components, key=rounded_probability, reverse=True)


def _rank_tests(tests: Mapping[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    ranked = sorted(tests, key=lambda name: -round(tests[name]["bits"], _RANKING_DIGITS))
    return {name: tests[name] for name in ranked}


def _check_export(path: Path, problem: Problem) -> None:
    format_of(path)
    if path.exists() and any(each.exists() and path.samefile(each) for each in problem.inputs):
        raise InputError(f"{path.name} is an input of the study. Export to another file.")


def _check_size(model: Model, components: Sequence[str]) -> None:
    try:
        model.network.check_size({name: Probability(name) for name in components})
    except InputError as error:
        advice = "Diagnosis needs it solved exactly: leave out the weakest stresses, to split it."
        raise InputError(f"{_without_advice(error)} {advice}") from None


def _as_refusal(error: InputError) -> InputError:
    """Where the solver says that only simulation can help, say what a diagnosis needs."""
    _, needs_simulation, reason = str(error).partition("Only simulation can give this, because ")
    if not needs_simulation:
        return error
    return InputError(
        f"This design cannot be diagnosed, because {reason} Diagnosis needs constant rates, and "
        f"no queue that other components or systems share. {_advice_on(reason)}"
    )


def _advice_on(reason: str) -> str:
    if "not exponential" in reason:
        return "Give it a constant rate in its tree or table, where `ignore` leaves columns unread."
    return "Leave such columns unread with the table's `ignore`, or set fleet = 1."


def _without_advice(error: InputError) -> str:
    """The exact solver advises simulation, which cannot diagnose."""
    return str(error).partition(" Use simulation")[0]
