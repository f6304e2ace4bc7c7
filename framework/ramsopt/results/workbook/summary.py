"""The workbook's first sheet: the decision, how sure it is, and what the other sheets hold."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ramsopt._base.formatting import counted
from ramsopt.results.wording.first_screen import FirstScreen
from ramsopt.results.wording.robustness import RobustnessWords
from ramsopt.results.workbook.cells import WHOLE_SHEET, Styles, number_format
from ramsopt.results.workbook.tables import Excerpt, size_in_words

if TYPE_CHECKING:
    from ramsopt.results.saved import Saved

_LABEL_WIDTH = 26
_COLUMN_WIDTH = 21
_CELL_PADDING = 3
_LAST_COLUMN = 30
_SENTENCE_COLUMNS = 5
"""A sentence spans so many merged cells."""
_TITLE_HEIGHT = 24
_LINE_HEIGHT = 15
_MOST_LINES = 27
"""What fits in the tallest row that Excel allows."""
_MOST_DRIVERS = 20
_GOALS = {"min": "lower is better", "max": "higher is better"}


class _Page:
    """Writes blocks one below another."""

    def __init__(self, sheet: Any, styles: Styles) -> None:
        self._sheet = sheet
        self._styles = styles
        self._row = 0
        sheet.set_column(0, 0, _LABEL_WIDTH)
        sheet.set_column(1, _LAST_COLUMN, _COLUMN_WIDTH)
        sheet.hide_gridlines(2)  # On the screen as well as in print.
        sheet.ignore_errors({"number_stored_as_text": WHOLE_SHEET})
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)  # One page wide, and of any length.

    def title(self, text: str) -> None:
        self._styles.get("title").write(self._sheet, self._row, 0, text)
        self._sheet.set_row(self._row, _TITLE_HEIGHT)
        self._row += 2

    def sentences(self, label: str, sentences: Iterable[str]) -> None:
        """Nothing is written where there are no sentences."""
        rows = [sentence for sentence in sentences if sentence]
        for index, sentence in enumerate(rows):
            self.line("" if index else label, sentence)
        if rows:
            self._row += 1

    def line(self, label: str, sentence: str) -> None:
        sheet = self._sheet
        self._styles.get("label").write(sheet, self._row, 0, label)
        style = self._styles.get("sentence")
        sheet.merge_range(self._row, 1, self._row, _SENTENCE_COLUMNS, "", style.format)
        style.write(sheet, self._row, 1, sentence)
        lines = _line_count(sentence, _SENTENCE_COLUMNS * _COLUMN_WIDTH)
        self._end_row(max(lines, _line_count(label, _LABEL_WIDTH)))

    def table(self, columns: Sequence[tuple[str, Sequence[Any]]], digits: Sequence[int]) -> None:
        """Each column is a header and its cells, and an empty one is left out.

        `digits` are the significant digits to show in each row.
        """
        filled = [[title, *cells] for title, cells in columns if set(cells) != {None}]
        alignments = ["right" if float in map(type, column) else "left" for column in filled]
        header, *body = zip(*filled, strict=True)
        self._table_row("header", header, alignments, "General")
        for row, row_digits in zip(body, digits, strict=True):
            self._table_row("sentence", row, alignments, number_format(row, row_digits))
        self._row += 1

    def _table_row(
        self, style_name: str, cells: Sequence[Any], alignments: Sequence[str], format_code: str
    ) -> None:
        lines = 1
        for column, (cell, align) in enumerate(zip(cells, alignments, strict=True)):
            # The indent keeps a text clear of the number on its left.
            indent = 1 if column > 0 and align == "left" else 0
            style = self._styles.get(style_name, align=align, indent=indent, num_format=format_code)
            style.write(self._sheet, self._row, column, cell)
            if isinstance(cell, str):
                width = _LABEL_WIDTH if column == 0 else _COLUMN_WIDTH - _CELL_PADDING
                lines = max(lines, _line_count(cell, width))
        self._end_row(lines)

    def _end_row(self, lines: int) -> None:
        """Set the row's height, which a spreadsheet does not fit to merged cells, and move on."""
        self._sheet.set_row(self._row, _LINE_HEIGHT * min(lines, _MOST_LINES) + 1)
        self._row += 1


def _line_count(text: str, width: int) -> int:
    return sum(max(math.ceil(len(line) / width), 1) for line in text.split("\n"))


def write_summary(sheet: Any, styles: Styles, saved: Saved, excerpts: Sequence[Excerpt]) -> None:
    document = saved.document
    page = _Page(sheet, styles)
    page.title(f"Result for {document['problem']}")
    explanation = document["explanation"] or {}
    if saved.best:
        summary = explanation.get("summary") or saved.best["label"]
        page.sentences("Recommended", [summary, saved.doubts_in_words(saved.best)])
    else:
        page.sentences("Recommended", ["No candidate is recommended."])
    screen = FirstScreen(saved)
    page.sentences("What it gains", screen.gains)
    badge = screen.badge(document["certainty"]["level"])
    page.sentences(f"Certainty: {badge.lower()}", [screen.sureness, screen.grounds])
    if saved.best:
        page.table(_metric_columns(saved, saved.best), list(saved.digits.values()))
        margins = zip(saved.limits, saved.margins(saved.best), strict=True)
        limits = [f"{saved.limit_in_words(limit)}: {margin}" for limit, margin in margins]
        page.sentences("Limits", limits)
    elif document["nearest_misses"]:
        page.table(_miss_columns(saved), [0] * len(document["nearest_misses"]))
    if document.get("fallback"):
        page.sentences("Best that surely meets every limit", [document["fallback"]["label"]])
    _write_robustness(page, saved, screen.robustness)
    page.sentences("What could change it", screen.risks)
    page.sentences("Steps along the front", _steps_in_words(saved))
    page.sentences("Details", [explanation.get("details", "")])
    page.sentences("Findings", _findings_in_words(document))
    page.sentences("Notes", [*document["notes"], *screen.robustness.warnings])
    page.sentences("Search", _search_in_words(document))
    for excerpt in excerpts:
        page.line(f"Sheet {excerpt.title}", size_in_words(excerpt))


def _write_robustness(page: _Page, saved: Saved, words: RobustnessWords) -> None:
    robustness = saved.document.get("robustness")
    if not robustness:
        return
    page.sentences("Over the uncertain inputs", [*words.sentences, words.basis])
    points = {
        name: list(map(float, three)) for name, three in robustness["metrics"].items() if three
    }
    if points:
        columns = zip(words.range_titles[2:], zip(*points.values(), strict=True), strict=True)
        titles = ("Metric", list(map(saved.title, points)))
        page.table([titles, *columns], [saved.digits[name] for name in points])
    drivers = robustness["drivers"][:_MOST_DRIVERS]
    if drivers:
        names = ("Input", [driver["input"] for driver in drivers])
        title = f"Share of the variance of {robustness['drivers_of']}"
        shares = (title, [round(float(driver["share"]), 3) for driver in drivers])
        page.table([names, shares], [0] * len(drivers))


def _metric_columns(saved: Saved, best: Mapping[str, Any]) -> list[tuple[str, Sequence[Any]]]:
    def values(entry: Mapping[str, Any], key: str = "metrics") -> list[float | None]:
        numbers = entry[key]
        return [
            None if numbers.get(name) is None else float(numbers[name]) for name in saved.metrics
        ]

    metrics = saved.metrics
    goals = {name: _GOALS[metrics[name]["direction"]] for name in saved.objectives}
    return [
        ("Metric", list(map(saved.title, metrics))),
        ("Recommended", values(best)),
        ("Standard error", values(best, "stderr")),
        *((name, values(entry)) for name, entry in saved.document["baselines"].items()),
        ("Objective", [goals.get(name) for name in metrics]),
        ("Basis", [(metric.get("basis") or {}).get("kind") for metric in metrics.values()]),
    ]


def _miss_columns(saved: Saved) -> list[tuple[str, Sequence[Any]]]:
    misses = saved.document["nearest_misses"]
    margins_by_miss = [saved.margins(miss) for miss in misses]
    columns: list[tuple[str, Sequence[Any]]] = [
        ("Nearest misses", [miss["label"] for miss in misses])
    ]
    for place, limit in enumerate(saved.limits):
        cells = [margins[place] for margins in margins_by_miss]
        columns.append((saved.limit_in_words(limit), cells))
    return columns


def _findings_in_words(document: Mapping[str, Any]) -> list[str]:
    """What the evaluator and the optimizer had to add, each after its name."""
    return [
        f"{document[kind]}: {finding['summary']}"
        for kind, finding in document["findings"].items()
        if finding["summary"]
    ]


def _steps_in_words(saved: Saved) -> list[str]:
    steps = saved.document.get("steps") or ()
    names = {step[end]: saved.mention(step[end]) for step in steps for end in ("from", "to")}
    sentences = [
        f"From '{names[step['from']]}' to '{names[step['to']]}': {step['text']}" for step in steps
    ]
    if any(name == f"#{index}" for index, name in names.items()):
        sentences.append("The number after # is the index on the sheet front.")
    return sentences


def _search_in_words(document: Mapping[str, Any]) -> list[str]:
    evaluated = counted(document["evaluations"], "candidate")
    settings = ", ".join(f"{key} {document[key]}" for key in ("optimizer", "evaluator", "seed"))
    sentences = [f"Status: {document['status']}. Evaluated {evaluated} ({settings})."]
    if document["failed"]:
        failed = counted(document["failed"], "evaluation")
        sentences.append(f"{failed} failed. The first: {document['failures'][0]['message']}")
    return sentences
