"""Opens a tree's file, and tells its format from its content."""

import re
from pathlib import Path

from ramsopt import InputError, Units, decode_text, read_file
from ramsopt_plugins.fault_tree.galileo import read_galileo
from ramsopt_plugins.fault_tree.open_psa import read_open_psa
from ramsopt_plugins.fault_tree.tree import FaultTree

MOST_BYTES = 16 * 2**20
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,99}?encoding\s*=\s*["']((?!utf-?[13])[\w.-]+)""", re.I)
_FIX = "Save it as UTF-8."


def read_fault_tree(path: str | Path, units: Units | None = None) -> FaultTree:
    """Read an Open-PSA or a Galileo file. What is not supported is refused by name and line.

    Parameters
    ----------
    path : str or Path
        The file. Its content tells its format.
    units : Units, optional
        Open-PSA rates that state a unit are converted to its unit of time. By default that is the
        first unit in the file, and any other is refused.
    """
    path = Path(path)
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path.name} is larger than the limit of {MOST_BYTES // 2**20} MB.")
    content = read_file(path)
    # A declaration of UTF-16 that can be read as ASCII is wrong, and so is passed over.
    encoding = declared[1].decode() if (declared := _DECLARED.match(content)) else None
    try:
        text, notes = decode_text(content, path.name, _FIX, encoding)
        text.encode()
    except UnicodeError:
        raise InputError(f"{path.name}, line 1: unknown encoding {encoding!r}. {_FIX}") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{path.name} is empty.")
    if text.lstrip().startswith("<"):
        return read_open_psa(text, path.name, notes, units or Units())
    return read_galileo(text, path.name, notes)
