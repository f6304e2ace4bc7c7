"""The command `ramsopt diagnose`. Every start imports this, so the work loads on use."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ramsopt import InputError, commandline, list_names

if TYPE_CHECKING:
    from ramsopt_problems.diagnosis.findings import Diagnosis

_MOST_SUSPECTS = 15
_MOST_TESTS = 5
_LONGEST_LABEL = 200
_MOST_DIGITS = 16


def diagnose(
    context: typer.Context,
    study: commandline.StudyPath,
    at: Annotated[
        str,
        typer.Option(
            metavar="TIME", help="The system's age when tested, such as 500 or '2 years'."
        ),
    ],
    test: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=pass|fail",
            help="A test's result, or another of its outcomes. Repeat it for each.",
        ),
    ] = None,
    ahead: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="How far to look ahead. Default: to the horizon."),
    ] = None,
    candidate: commandline.Candidate = None,
    overrides: commandline.Overrides = None,
    as_json: commandline.AsJson = False,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the Bayesian network: .bif, .xmlbif or .net."),
    ] = None,
) -> None:
    """Rank a system's suspects from its tests, and predict what fails next."""
    from ramsopt_problems.diagnosis import findings

    results = _parse_results(test or [])
    design = commandline.parse_candidate(candidate)
    loaded = commandline.load_study(context, study, overrides)
    diagnosis = findings.diagnose(loaded, at, results, ahead, design, export)
    if as_json:
        commandline.print_json({"format": 1, **diagnosis.to_dict()})
        return
    space = loaded.problem.space
    label = "" if space.size == 1 else space.describe(space.encode(diagnosis.candidate))
    _show(diagnosis, label, getattr(loaded.problem, "time_unit", ""))
    if export:
        commandline.terminal().say(f"Saved the network in {export}. Enter the results as evidence.")


def _parse_results(arguments: list[str]) -> dict[str, str]:
    results: dict[str, str] = {}
    for text in arguments:
        name, _, outcome = text.rpartition("=")
        name = name.strip()
        if not name:
            raise InputError(f"--test takes NAME=pass or NAME=fail, not {text!r}.")
        if name in results:
            raise InputError(f"--test: {name!r} is given twice. Give each test one result.")
        results[name] = outcome.strip()
    return results


def _format_probability(probability: float) -> str:
    """Three digits, or as many as it takes not to round up to certainty."""
    for digits in range(3, _MOST_DIGITS + 1):
        text = f"{probability:.{digits}g}"
        if text != "1":
            return text
    return "1"


def _show(diagnosis: "Diagnosis", design_label: str, time_unit: str) -> None:
    terminal = commandline.terminal()
    unit = f" ({time_unit})" if time_unit else ""
    design = f", with {design_label[:_LONGEST_LABEL]}" if design_label else ""
    results = ", ".join(
        f"{name} {outcome}ed" if outcome in ("pass", "fail") else f"{name} was {outcome}"
        for name, outcome in diagnosis.results.items()
    )
    terminal.say(f"At time {diagnosis.at:,.12g}{unit}{design}: {results or 'no test was run'}.")
    terminal.heading(_verdict(diagnosis), "bold green")
    terminal.say()
    _show_suspects(diagnosis, unit)
    _show_remaining_tests(diagnosis)
    terminal.notes(diagnosis.notes)


def _verdict(diagnosis: "Diagnosis") -> str:
    top = diagnosis.top
    top_down = diagnosis.items[top]["down"] or 0
    verdict = f"{top} is down with probability {_format_probability(top_down)}."
    if not diagnosis.suspects:
        return verdict
    suspect = diagnosis.suspects[0]
    suspect_down = diagnosis.items[suspect]["down"]
    if suspect == top or not suspect_down:
        return verdict
    probability = _format_probability(suspect_down)
    tied = [
        name
        for name in diagnosis.suspects
        if math.isclose(diagnosis.items[name]["down"] or 0, suspect_down)
    ]
    if len(tied) > 1:
        names = list_names(tied, _MOST_SUSPECTS)
        return f"{verdict} The likeliest suspects are tied, at {probability} each: {names}."
    return f"{verdict} The likeliest suspect is {suspect}, at {probability}."


def _show_suspects(diagnosis: "Diagnosis", unit: str) -> None:
    terminal = commandline.terminal()
    # The top may itself be a component, and it is then shown once.
    shown = dict.fromkeys([diagnosis.top, *diagnosis.suspects[:_MOST_SUSPECTS]])
    headers = [
        "",
        "down",
        "before the tests",
        f"fails within {diagnosis.ahead:,.12g}",
        f"mean time to failure{unit}",
    ]
    terminal.table(headers, [[name, *diagnosis.items[name].values()] for name in shown])
    terminal.say("  The last two columns are given that the item is up now.", "dim")
    omitted = len(diagnosis.items) - len(shown)
    if omitted:
        terminal.say(f"  {omitted:,} less likely suspects are left out; --json has all.", "dim")


def _forecast(rating: dict[str, Any]) -> Any:
    outcomes = rating.get("outcomes")
    if not outcomes:
        return rating["fails"]
    likeliest = max(outcomes, key=outcomes.get)
    return f"{likeliest} ({_format_probability(outcomes[likeliest])})"


def _show_remaining_tests(diagnosis: "Diagnosis") -> None:
    terminal = commandline.terminal()
    if diagnosis.next_test:
        terminal.heading(f"Run {diagnosis.next_test} next: on average it tells the most.")
        best = list(diagnosis.remaining_tests.items())[:_MOST_TESTS]
        has_outcomes = any("outcomes" in rating for _, rating in best)
        rows = [[name, _forecast(rating), float(f"{rating['bits']:.3g}")] for name, rating in best]
        header = "likeliest result" if has_outcomes else "would fail"
        terminal.table(["test", header, "information (bits)"], rows)
    elif diagnosis.remaining_tests:
        terminal.heading("No remaining test would tell anything new.", "")
