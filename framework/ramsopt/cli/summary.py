"""A result in the terminal: the recommendation in words, and a short table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ramsopt.cli.terminal import Terminal
from ramsopt.confirmation.standing import bases_of
from ramsopt.decision.noise import STANDARD_ERRORS
from ramsopt.report.saved import Saved, meanings
from ramsopt.report.sheets import table_sheet
from ramsopt.result import Result, Solution
from ramsopt.study import Study
from ramsopt.wording import counted, figure, shorten

_SHORTLIST = 8
_LONGEST_TABLE = 25
_LONGEST_FINDING = 6
_LONGEST_LABEL = 36
"""What fits beside three metrics."""
_METRIC_WIDTH = 14
_WIDTH = 94


def show_result(result: Result, saved: list[Path]) -> None:
    show_saved(result.saved, saved)


def show_saved(saved: Saved, paths: list[Path]) -> None:
    terminal, run = Terminal(), saved.document
    size = f" of {size}" if (size := run["search"].get("candidates")) else ""
    terminal.say(
        f"{run['problem']}: evaluated {run['evaluations']:,}{size} candidates "
        f"(optimizer {run['optimizer']}, evaluator {run['evaluator']}, seed {run['seed']})."
    )
    sureness = [run["certainty"]["statement"], *run["certainty"]["guarantees"]]
    terminal.say(f"Status: {run['status']}. {' '.join(sureness)}")
    if saved.best:
        _show_recommendation(terminal, saved, saved.best)
        _show_shortlist(terminal, saved)
    elif run["nearest_misses"]:
        _show_misses(terminal, saved)
    for kind, finding in run["findings"].items():
        if finding["summary"]:
            terminal.heading(f"{run[kind]}: {shorten(finding['summary'], 600)}", "")
            _show_tables(terminal, finding, _LONGEST_FINDING)
    if run["failed"]:
        failed = counted(run["failed"], "evaluation")
        terminal.heading(f"{failed} failed; evaluations.csv says why.", "red")
        terminal.say(f"  The first: {shorten(run['failures'][0]['message'], 300)}")
    terminal.notes(run["notes"])
    terminal.heading(f"Saved in {paths[0].parent}: {', '.join(path.name for path in paths)}", "")


def _show_tables(terminal: Terminal, explanation: Mapping[str, Any], longest: int) -> None:
    for rows in explanation["tables"].values():
        if not 0 < len(rows) <= longest:
            continue
        sheet = table_sheet(rows)
        for digits in (6, 4):
            cells = [[_rounded(cell, digits) for cell in row] for row in sheet.rows]
            columns = zip(sheet.header, *cells, strict=True)
            # A number that folds over two lines misleads, and the table's file has it whole.
            if sum(2 + max(map(_longest_word, column)) for column in columns) <= _WIDTH:
                terminal.say()
                terminal.table(sheet.header, cells)
                break


def _rounded(cell: Any, digits: int) -> Any:
    small = isinstance(cell, float) and abs(cell) < 10 ** (digits - 1)
    return float(f"{cell:.{digits}g}") if small else cell


def _longest_word(cell: Any) -> int:
    return min(max(map(len, figure(cell).split()), default=0), _METRIC_WIDTH)


def _show_recommendation(terminal: Terminal, saved: Saved, best: Mapping[str, Any]) -> None:
    run = saved.document
    terminal.heading(f"Recommended: {shorten(run['explanation']['summary'], 600)}", "bold green")
    _show_tables(terminal, run["explanation"], _LONGEST_TABLE)
    terminal.say()
    compared = [("recommended", best), *run["baselines"].items()]
    terminal.table(
        ["", *(_title(name, m["unit"], m["direction"]) for name, m in saved.metrics.items())],
        ([label, *(saved.value(one, n, 6) for n in saved.metrics)] for label, one in compared),
        numeric=len(saved.metrics),
    )
    remarks = []
    if saved.limits:
        remarks.append(f"It meets every limit: {'; '.join(map(str, saved.limits))}.")
    if doubts := saved.doubts_in_words(best):
        remarks.append(doubts)
    if saved.has_choice:
        kind = "multiplicative " if saved.preferences.combine == "multiplicative" else ""
        weights = saved.weights_in_words()
        remarks.append(
            f"It has the highest {kind}desirability on the front at the weights {weights}."
        )
        remarks += filter(None, [saved.tie_in_words()])
    if remarks:
        terminal.heading("\n".join(remarks), "")


def _show_shortlist(terminal: Terminal, saved: Saved) -> None:
    front, objectives, preferences = saved.front, saved.objectives, saved.preferences
    if len(front) == 1:
        return
    if len(objectives) == 1:
        terminal.heading(f"{len(front):,} candidates tie on {objectives[0]}; see front.csv.", "")
        return
    ranked = saved.ranked[:_SHORTLIST]
    shares = {"share": "weight_share"} | ({"in focus": "focus_share"} if preferences.focus else {})
    labels, key = [front[index]["label"] for index in ranked], ""
    if max(map(len, labels)) > _LONGEST_LABEL + _METRIC_WIDTH * (4 - len(objectives) - len(shares)):
        labels = [f"#{index}" for index in ranked]
        key = " #: its index in front.csv."
    rows = [
        [
            f"{'*' if index == saved.recommended else ' '} {label}",
            *(saved.value(front[index], name, 6) for name in objectives),
            f"{front[index]['desirability']:.3f}",
            *(f"{front[index][key]:.1%}" for key in shares.values()),
        ]
        for index, label in zip(ranked, labels, strict=True)
    ]
    shown = f"{len(ranked)} of the " if len(ranked) < len(front) else "The "
    terminal.heading(f"{shown}{len(front):,} candidates on the Pareto front")
    header = [*objectives, "desirability", *shares]
    terminal.table(["", *header], rows, numeric=len(header))
    terminal.say(
        f"  * Recommended.{key} Share: of all weightings, the part where it is best.", "dim"
    )
    if preferences.focus:
        terminal.say(f"  In focus: the same, where {preferences.focus_in_words()}.", "dim")


def _show_misses(terminal: Terminal, saved: Saved) -> None:
    misses = saved.document["nearest_misses"]
    labels, heading = [miss["label"] for miss in misses], "Nearest misses"
    if max(map(len, labels)) > _LONGEST_LABEL and all("evaluation" in miss for miss in misses):
        labels = [f"evaluation {miss['evaluation']}" for miss in misses]
        heading += ", by their numbers in evaluations.csv"
    terminal.heading(heading)
    terminal.table(
        ["", *map(str, saved.limits)],
        ([label, *saved.margins(miss)] for label, miss in zip(labels, misses, strict=True)),
    )


def show_solution(study: Study, solution: Solution) -> None:
    terminal, task = Terminal(), study.task
    terminal.say(shorten(task.space.describe(task.space.encode(solution.candidate)), 600), "bold")
    bases, rows = bases_of(task, list(solution.metrics)), []
    for name, value in solution.metrics.items():
        error, metric = solution.stderr.get(name, 0), task.goal.known[name]
        limits = [
            f"{'meets' if limit.excess(value) <= 0 else 'misses'} {limit}"
            + (" (undecided)" if abs(limit.excess(value)) < STANDARD_ERRORS * error else "")
            for limit in task.goal.limits
            if limit.metric == name
        ]
        rows.append(
            [
                _title(name, metric.unit, metric.direction),
                figure(value, 9) + (f" ± {figure(error, 2)}" if error else ""),
                bases[name].kind if name in bases else "",
                "; ".join(limits),
            ]
        )
    terminal.table([""] * 4, rows)
    for meaning, names in meanings({n: basis.meaning for n, basis in bases.items()}).items():
        terminal.say(f"  {names}: {meaning}", "dim")
    terminal.notes(study.notes)


def _title(name: str, unit: str, direction: str | None) -> str:
    details = ", ".join(filter(None, [unit, direction]))
    return f"{name} ({details})" if details else name
