"""A result in the terminal: the first screen, and on request the details."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ramsopt._base.formatting import TextColumn, counted, shorten
from ramsopt.cli.terminal import Terminal
from ramsopt.results.file_names import REPORT
from ramsopt.results.saved import Saved
from ramsopt.results.wording import front_table
from ramsopt.results.wording.cells import columns_of
from ramsopt.results.wording.first_screen import FirstScreen, Stop
from ramsopt.results.wording.robustness import RobustnessWords

_SHORTLIST = 8
_LONGEST_TABLE = 25
_LONGEST_LABEL = 36
_INDEX = "A number after # is the index in front.csv."
_VERDICT_STYLES = {"met": "", "undecided": "yellow", "missed": "red"}


def show_saved(saved: Saved, paths: list[Path], *, verbose: bool = False) -> None:
    terminal = Terminal()
    screen = FirstScreen(saved)
    _show_decision(terminal, screen)
    if saved.best:
        terminal.say()
        for sentence in screen.gains:
            terminal.paragraph(sentence)
        if screen.gains:
            terminal.say()
        _show_figures(terminal, saved, screen)
    elif saved.document["nearest_misses"]:
        _show_misses(terminal, saved)

    terminal.heading("How sure is this?")
    terminal.paragraph(f"Status: {saved.document['status']}. {screen.sureness}")
    if screen.grounds:
        terminal.paragraph(screen.grounds)
    _show_robustness(terminal, screen.robustness)
    if screen.risks:
        terminal.heading("What could change it?")
    for risk in screen.risks:
        terminal.paragraph(risk, bullet="- ")
    if screen.limits:
        terminal.heading("Limits")
    for ruling in screen.limits:
        terminal.paragraph(f"{ruling.limit}: {ruling.text}", _VERDICT_STYLES[ruling.verdict], "- ")

    if verbose or screen.request_for_priorities:
        _show_steps(terminal, saved, screen, screen.stops if verbose else screen.nearby_stops)
    if screen.request_for_priorities:
        terminal.heading(screen.request_for_priorities, "")
        terminal.say(f"  {screen.command_for_priorities(str(paths[0].parent))}")
    terminal.notes(screen.warnings)
    if verbose:
        _show_details(terminal, saved)
    terminal.heading(_search_in_words(saved.document, verbose), "dim")
    terminal.say(f"Saved in {paths[0].parent}: {', '.join(path.name for path in paths)}")


def show_briefly(saved: Saved, paths: list[Path]) -> None:
    """A few lines, and where the report is."""
    terminal = Terminal()
    screen = FirstScreen(saved)
    run = saved.document
    _show_decision(terminal, screen)
    for sentence in screen.gains[:1]:
        terminal.paragraph(sentence)
    status = f"Status: {run['status']}. {run['certainty']['statement']}"
    terminal.paragraph(f"{status} {screen.pick}".rstrip())
    if screen.robustness.sentences:
        terminal.paragraph(screen.robustness.sentences[0])
    for warning in screen.warnings:
        terminal.paragraph(f"Note: {warning}", "yellow")
    terminal.say(f"Report: {paths[0].parent / REPORT}")


def _show_decision(terminal: Terminal, screen: FirstScreen) -> None:
    if not screen.decision:
        terminal.paragraph("Nothing is recommended.", "bold red")
    elif screen.caution:
        terminal.paragraph(f"Recommended: {screen.decision}", "bold yellow")
        terminal.paragraph(screen.caution, "bold yellow")
    else:
        terminal.paragraph(f"Recommended: {screen.decision}", "bold green")


def _show_figures(terminal: Terminal, saved: Saved, screen: FirstScreen) -> None:
    rows = []
    for figures in screen.figures:
        rows.append([saved.title(figures.metric), *figures.values])
        if any(figures.intervals):
            rows.append(["  95% interval", *figures.intervals])
        if figures.hours_down:
            rows.append(["  hours down a year", *figures.hours_down])
    titles = ["recommended", *(shorten(label, 60) for label in saved.document["baselines"])]
    terminal.table(["", *titles], rows, numeric=len(titles))


def _show_robustness(terminal: Terminal, words: RobustnessWords) -> None:
    if not words.basis:
        return
    terminal.heading(words.title)
    for sentence in words.sentences:
        terminal.paragraph(sentence, bullet="- ")
    terminal.table(list(words.range_titles), words.ranges, numeric=len(words.range_titles) - 1)
    terminal.paragraph(words.basis, "dim", "  ")


def _show_steps(terminal: Terminal, saved: Saved, screen: FirstScreen, stops: list[Stop]) -> None:
    if not stops:
        return
    terminal.heading(screen.steps_title(stops))
    for stop in stops:
        is_recommended = stop.index == saved.recommended
        name = f"{stop.name} (recommended)" if is_recommended else stop.name
        terminal.paragraph(f"{name}: {stop.step}", "bold" if is_recommended else "", "- ")
    if any(stop.name == f"#{stop.index}" for stop in stops):
        terminal.paragraph(_INDEX, "dim", "  ")


def _search_in_words(run: Mapping[str, Any], verbose: bool) -> str:
    size = run["search"].get("candidates")
    count = f"{run['evaluations']:,} of {size}" if size else f"{run['evaluations']:,}"
    text = (
        f"{run['problem']}: evaluated {count} candidates "
        f"(optimizer {run['optimizer']}, evaluator {run['evaluator']}, seed {run['seed']})."
    )
    return text if verbose else f"{text} --verbose shows more."


def _show_details(terminal: Terminal, saved: Saved) -> None:
    if len(saved.front) > 1:
        _show_shortlist(terminal, saved)
    for kind, explanation in saved.explanations.items():
        if kind == "problem":
            text = explanation.get("details", "")
        else:
            text = f"{explanation['summary']} {explanation.get('details', '')}".strip()
        if text:
            terminal.heading(f"{saved.document[kind]}: {shorten(text, 1500)}", "")
        for name, rows in explanation["tables"].items():
            _show_table(terminal, name, rows)


def _show_table(terminal: Terminal, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
    if 0 < len(rows) <= _LONGEST_TABLE and any(rows):
        terminal.heading(name)
        terminal.columns(columns_of(rows))
    elif rows:
        terminal.heading(f"{name}: {counted(len(rows), 'row')}, in its CSV file.", "dim")


def _show_shortlist(terminal: Terminal, saved: Saved) -> None:
    ranked = saved.ranked[:_SHORTLIST]
    names = [saved.mention(index) for index in ranked]
    key = ["* Recommended."]
    if any(name == f"#{index}" for name, index in zip(names, ranked, strict=True)):
        key.append(_INDEX)
    names[0] = f"* {names[0]}"
    columns = [
        TextColumn("", names, is_numeric=False),
        *front_table.objective_columns(saved, ranked),
    ]
    if saved.has_choice:
        columns += front_table.score_columns(saved, ranked)
        key.append("A share is the part of all weightings under which a candidate is best.")
    if saved.preferences.focus:
        key.append(f"In the focus, {saved.preferences.focus_in_words()}.")
    if front_table.is_sampled(saved):
        key.append(front_table.MARGIN)
    shown = f"{len(ranked)} of the" if len(ranked) < len(saved.front) else "The"
    terminal.heading(f"{shown} {len(saved.front):,} candidates on the front")
    terminal.columns(columns)
    terminal.paragraph(" ".join(key), "dim", "  ")


def _show_misses(terminal: Terminal, saved: Saved) -> None:
    misses = saved.document["nearest_misses"]
    labels = [miss["label"] for miss in misses]
    heading = "Nearest misses"
    if max(map(len, labels)) > _LONGEST_LABEL and all("evaluation" in miss for miss in misses):
        labels = [f"evaluation {miss['evaluation']}" for miss in misses]
        heading += ", by their numbers in evaluations.csv"
    terminal.heading(heading)
    rows = [[label, *saved.margins(miss)] for label, miss in zip(labels, misses, strict=True)]
    terminal.table(["", *map(saved.limit_in_words, saved.limits)], rows)
    if labels[0] != misses[0]["label"]:
        terminal.paragraph(f"The nearest is: {misses[0]['label']}", "dim", "  ")
