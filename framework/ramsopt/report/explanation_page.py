"""A page that shows one `Explanation` by itself, for a command that makes no result."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ramsopt.core.problem import Explanation
from ramsopt.errors import InputError
from ramsopt.report.page import draw_charts, render
from ramsopt.results.earlier_files import has_signature
from ramsopt.results.file_names import REPORT


def explanation_page(
    kicker: str, title: str, explanation: Explanation, accounts: Sequence[Mapping[str, Any]]
) -> str:
    pictures = draw_charts({"all": list(explanation.charts)})
    return render(
        "explanation.html",
        kicker=kicker,
        title=title,
        explanation=explanation,
        pictures=pictures["all"],
        accounts=accounts,
    )


def write_page(text: str, path: Path) -> None:
    """Only a page that ramsopt made is replaced."""
    if os.path.lexists(path) and not has_signature(path, REPORT):
        raise InputError(
            f"Saving would replace {path}, which ramsopt did not write. Choose another folder."
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
