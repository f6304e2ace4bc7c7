"""A result in the terminal: the recommendation in words, and a short table."""

from pathlib import Path
from typing import Any

from ramsopt.cli.overview import count_in_words
from ramsopt.cli.terminal import Terminal, figure, shorten
from ramsopt.result import Result, Solution
from ramsopt.study import Study
from ramsopt.task import Task

_SHORTLIST = 8
_LONGEST_TABLE = 25
_LONGEST_LABEL = 36
"""What fits beside three metrics."""
_METRIC_WIDTH = 14


def show_result(result: Result, saved: list[Path]) -> None:
    terminal = Terminal()
    terminal.say(
        f"{result.problem}: evaluated {result.evaluations:,} of "
        f"{count_in_words(result.task.space.size)} candidates "
        f"(optimizer {result.optimizer}, evaluator {result.evaluator}, seed {result.seed})."
    )
    terminal.say(f"Status: {result.status}. {_certainty(result)}")
    if result.best:
        _show_recommendation(terminal, result, result.best)
        _show_shortlist(terminal, result)
    elif result.nearest_misses:
        _show_misses(terminal, result)
    if result.failed:
        terminal.heading(f"{result.failed:,} evaluations failed; evaluations.csv says why.", "red")
        terminal.say(f"  The first: {shorten(result.failures[0]['message'], 300)}")
    terminal.notes(result.notes)
    terminal.heading(f"Saved in {saved[0].parent}: {', '.join(path.name for path in saved)}", "")


def _certainty(result: Result) -> str:
    if result.status == "optimal":
        single = len(result.task.goal.objectives) == 1
        return "It is proved that " + ("none is better." if single else "the front is complete.")
    if result.status == "interrupted":
        return "This is what had been found so far."
    if result.status == "infeasible":
        found = "No candidate meets" if result.complete else "No evaluated candidate meets"
        return f"{found} every limit, so none is recommended."
    if result.complete:
        return "The search is complete, but the figures are estimates."
    return "This is the best found, and better candidates may exist."


def _show_recommendation(terminal: Terminal, result: Result, best: Solution) -> None:
    goal = result.task.goal
    if result.explanation:
        terminal.heading(f"Recommended: {shorten(result.explanation.summary, 600)}", "bold green")
        for rows in result.explanation.tables.values():
            if 0 < len(rows) <= _LONGEST_TABLE:
                terminal.say()
                terminal.table(list(rows[0]), ([row.get(key) for key in rows[0]] for row in rows))
    terminal.say()
    compared = [("recommended", best), *result.baselines.items()]
    terminal.table(
        ["", *(_title(result.task, name) for name in goal.names)],
        ([label, *(_value(one, name) for name in goal.names)] for label, one in compared),
        numeric=len(goal.names),
    )
    if goal.limits:
        terminal.heading(f"It meets every limit: {'; '.join(map(str, goal.limits))}.", "")
    if len(result.front) > 1 and len(goal.objectives) > 1:
        weights = ", ".join(f"{name} {weight:.3g}" for name, weight in goal.weights.items())
        terminal.heading(
            f"It has the highest desirability on the front at the weights {weights}.", ""
        )


def _show_shortlist(terminal: Terminal, result: Result) -> None:
    front, objectives = result.front, result.task.goal.objectives
    if len(front) == 1:
        return
    if len(objectives) == 1:
        terminal.heading(f"{len(front):,} candidates tie on {objectives[0]}; see front.csv.", "")
        return
    ranked = sorted(
        range(len(front)), key=lambda i: (i != result.recommended, -(front[i].weight_share or 0))
    )[:_SHORTLIST]
    labels = [_label(result.task, front[index]) for index in ranked]
    if max(map(len, labels)) > _LONGEST_LABEL + _METRIC_WIDTH * (3 - len(objectives)):
        labels = [f"front.csv index {index}" for index in ranked]
    rows = [
        [
            f"{'*' if index == result.recommended else ' '} {label}",
            *(_value(front[index], name) for name in objectives),
            f"{front[index].desirability:.3f}",
            f"{front[index].weight_share:.1%}",
        ]
        for index, label in zip(ranked, labels, strict=True)
    ]
    shown = f"{len(ranked)} of the " if len(ranked) < len(front) else "The "
    terminal.heading(f"{shown}{len(front):,} candidates on the Pareto front")
    terminal.table(["", *objectives, "desirability", "share"], rows, numeric=len(objectives) + 2)
    terminal.say("  * Recommended. Share: of all weightings, the part where it is best.", "dim")


def _show_misses(terminal: Terminal, result: Result) -> None:
    def distance(limit: dict[str, Any]) -> str:
        side = "over" if limit["side"] == "max" else "under"
        by = figure(limit["distance"], 4)
        return f"met by {by}" if limit["met"] else f"{by} {side}"

    task, misses = result.task, result.nearest_misses
    labels = [_label(task, miss) for miss in misses]
    if max(map(len, labels)) > _LONGEST_LABEL:
        rows = (task.space.encode(miss.candidate)[None] for miss in misses)
        labels = [f"evaluation {task.history.find(row)[0] + 1}" for row in rows]
    terminal.heading("Nearest misses")
    terminal.table(
        ["", *map(str, task.goal.limits)],
        ([label, *map(distance, m.limits or ())] for label, m in zip(labels, misses, strict=True)),
    )


def show_solution(study: Study, solution: Solution) -> None:
    terminal = Terminal()
    terminal.say(shorten(_label(study.task, solution), 600), "bold")
    rows = []
    for name, value in solution.metrics.items():
        limits = [
            f"{'meets' if limit.excess(value) <= 0 else 'misses'} {limit}"
            for limit in study.task.goal.limits
            if limit.metric == name
        ]
        rows.append([_title(study.task, name), _value(solution, name, 9), "; ".join(limits)])
    terminal.table(["", "", ""], rows)
    terminal.notes(study.notes)


def _label(task: Task, solution: Solution) -> str:
    return task.space.describe(task.space.encode(solution.candidate))


def _title(task: Task, name: str) -> str:
    metric = task.goal.known[name]
    details = ", ".join(filter(None, [metric.unit, metric.direction]))
    return f"{name} ({details})" if details else name


def _value(solution: Solution, name: str, digits: int = 6) -> str:
    error = solution.stderr.get(name)
    return figure(solution.metrics[name], digits) + (f" ± {figure(error, 2)}" if error else "")
