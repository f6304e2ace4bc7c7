"""What `ramsopt check` shows."""

from typing import Any

from ramsopt._base.formatting import count_in_words, counted, shorten
from ramsopt.cli.terminal import Terminal
from ramsopt.core.capabilities import HasGivenValues
from ramsopt.study.study import Study
from ramsopt.units.plausibility import unit_slip_notes

_MOST_COLUMNS = 30


def show_study(study: Study) -> None:
    goal = study.task.goal
    terminal = Terminal()
    terminal.say("The study is valid. Nothing was evaluated.", "bold")
    terminal.table(["", ""], _settings_of(study))
    for component in filter(None, (study.problem, study.evaluator, study.optimizer)):
        for account in component._table_accounts:
            _show_table(terminal, account)
    _show_uncertain_inputs(terminal, study)
    # A problem whose values are given, and not computed, can be compared with the limits already.
    values: dict[str, Any] = dict.fromkeys(goal.probabilities, (0, 1))
    if isinstance(study.problem, HasGivenValues):
        values |= study.problem.values_of_all_candidates()
    terminal.notes([*study.notes, *unit_slip_notes(goal.at_stated_inputs().limits, values)])


def _settings_of(study: Study) -> list[tuple[str, str]]:
    task = study.task
    goal = task.goal
    objectives = []
    for name, weight in goal.weights.items():
        objective = f"{goal.known[name].direction}imize {name}"
        if len(goal.weights) > 1:
            objective += f" (weight {weight:.3g})"
        objectives.append(objective)
    budget = f"at most {task.remaining:,} evaluations"
    if study._calls:
        plan = study._calls.plan
        budget = f"at most {plan.total:,} calls for {task.remaining:,} candidates"
    if study.budget.seconds:
        budget += f" and {study.budget.seconds:g} s"

    rows = [("problem", f"{study.problem.name}, with {count_in_words(task.space.size)} candidates")]
    rows += [("read", f"{path.name}: {content}") for path, content in study.inputs.items()]
    rows += [
        ("objectives", ", ".join(objectives)),
        ("constraints", "; ".join(map(str, goal.limits)) or "none"),
        ("evaluator", study.require_evaluator().name),
        ("optimizer", study.optimizer.name),
    ]
    if study.surrogate:
        rows.append(("surrogate", study.surrogate.name))
    rows += [
        ("budget", budget),
        ("execution", study.execution.describe()),
        ("seed", str(study.seed)),
    ]
    return rows


def _show_uncertain_inputs(terminal: Terminal, study: Study) -> None:
    draws = study._draws
    if draws is None:
        return
    inputs = draws.uncertainty.inputs
    lines = []
    for one in inputs:
        if one.figure:
            lines.append([one.name, f"{one.figure.stated:.6g}", one.figure.range_in_words()])
        else:
            lines.append([one.name, "", "the problem's own law"])
    lines += [
        [figure.name, f"{figure.stated:.6g}", f"as a prior: {figure.range_in_words()}"]
        for figure in draws.uncertainty.priors
    ]
    terminal.heading(f"{counted(len(inputs), 'uncertain input')}, in {draws.count:,} draws")
    terminal.table(["input", "stated", "law"], [line[:3] for line in _capped(lines)])


def _show_table(terminal: Terminal, account: dict[str, Any]) -> None:
    """A line for each column, with its first values as they were understood."""
    first_rows = account["first_rows"]
    lines = [
        [
            shorten(column["header"], 40),
            shorten(column["read_as"], 40),
            _units_in_words(column["unit"], column["converted_to"]),
            ", ".join(_cell_in_words(row, column["read_as"]) for row in first_rows).strip(", "),
            _cell_in_words(account["last_row"], column["read_as"]),
        ]
        for column in account["columns"]
    ]
    lines = _capped(lines)
    lines += _capped(
        [[shorten(title, 40), "not used", "", "", ""] for title in account["unused_columns"]]
    )
    terminal.heading(f"{account['name']}: {counted(account['rows'], 'row')} read")
    titles = ["header", "read as", "unit", "first rows"]
    if account["rows"] > len(first_rows):
        # A summary that was taken for data would stand last.
        titles.append("last row")
    terminal.table(titles, lines)
    line = "Column" if account["is_transposed"] else "Row"
    for unused in account["unused_rows"]:
        terminal.say(f"  {line} {unused['row']} is not used ({unused['reason']}): {unused['text']}")
    unlisted = account["unused_row_count"] - len(account["unused_rows"])
    if unlisted:
        terminal.say(f"  ... and {unlisted:,} more.")


def _capped(lines: list[list[str]]) -> list[list[str]]:
    hidden = len(lines) - _MOST_COLUMNS
    if hidden <= 0:
        return lines
    return [*lines[:_MOST_COLUMNS], [f"... and {hidden:,} more", "", "", "", ""]]


def _units_in_words(unit: str, converted_to: str) -> str:
    if unit == "%" and not converted_to:
        return "%, as a fraction"
    if converted_to in ("", unit):
        return unit
    return f"{unit}, converted to {converted_to}"


def _cell_in_words(row: dict[str, Any], name: str) -> str:
    value = row.get(name, "")
    if isinstance(value, float):
        return f"{value:.10g}"
    return "(empty)" if value is None else shorten(str(value), 24)
