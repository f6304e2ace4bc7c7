"""Recognizes the files that an earlier run wrote, which are the only ones a save may replace."""

import json
from contextlib import suppress
from pathlib import Path

from ramsopt.errors import PluginError
from ramsopt.results.file_names import (
    EVALUATIONS,
    FORMAT,
    FRONT,
    REPORT,
    RESULT,
    STANDARD_FILES,
    WORKBOOK_PATTERN,
    table_files,
)
from ramsopt.results.workbook import is_untouched_workbook

MALFORMED_DOCUMENT = (ValueError, LookupError, TypeError, AttributeError, PluginError)
"""What reading a `result.json` can raise if it is cut short, or is another program's file."""

_SIGNATURES = {
    FRONT: b"index,recommended,desirability,",
    EVALUATIONS: b"evaluation,status,error,",
    REPORT: b'<meta name="generator" content="ramsopt">',
}
_SIGNATURE_BYTES = 300
"""A file's signature lies within so many bytes of its start."""


def earlier_files(folder: Path) -> set[str]:
    return _named_by_documents(folder) | _known_by_signature(folder) | earlier_workbooks(folder)


def earlier_workbooks(folder: Path) -> set[str]:
    """The workbooks that a run wrote, and that nobody has edited since."""
    return {
        path.name
        for path in folder.glob("result*.xlsx")
        if WORKBOOK_PATTERN.fullmatch(path.name) and is_untouched_workbook(path)
    }


def staged_documents(folder: Path) -> list[Path]:
    """The temporary copies of `result.json` that interrupted saves have left."""
    return list(folder.glob(f".{RESULT}.*.tmp"))


def _named_by_documents(folder: Path) -> set[str]:
    names: set[str] = set()
    # A staged result.json is whole before any file is replaced, so it names what a kill left.
    for path in [folder / RESULT, *staged_documents(folder)]:
        with suppress(OSError, *MALFORMED_DOCUMENT):
            document = json.loads(path.read_bytes())
            if document["format"] <= FORMAT:
                names |= {*STANDARD_FILES, *table_files(document)}
    # A run need not write a report, so only the report's signature shows that it is ours.
    return names - {REPORT}


def has_signature(path: Path, name: str) -> bool:
    """Whether a file begins as a run's file of this name does."""
    with suppress(OSError), path.open("rb") as file:
        return _SIGNATURES[name] in file.read(_SIGNATURE_BYTES)
    return False


def _known_by_signature(folder: Path) -> set[str]:
    names = {name for name in _SIGNATURES if has_signature(folder / name, name)}
    # A CSV file with our header may be a user's copy, unless the rest of a run lies beside it.
    is_run_folder = {FRONT, EVALUATIONS} <= names and (folder / "run.sqlite").exists()
    return names if is_run_folder else names & {REPORT}
