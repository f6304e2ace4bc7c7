"""The text of a tree's file."""

import re
from pathlib import Path

from ramsopt import InputError, decode_text, read_file

MOST_MEGABYTES = 16
_DECLARED_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]{0,99}?encoding\s*=\s*["']((?!utf-?[13])[\w.-]+)""", re.IGNORECASE
)
"""It passes over UTF-16 and UTF-32. If such a declaration can be read as ASCII, it is wrong."""
_ENCODING_ADVICE = "Save it as UTF-8."


def read_text(path: Path) -> tuple[str, list[str]]:
    """The text, with one kind of line end, and any notes on its encoding."""
    if path.is_file() and path.stat().st_size > MOST_MEGABYTES * 2**20:
        raise InputError(f"{path.name} is larger than the limit of {MOST_MEGABYTES} MB.")
    text, notes = _decode(read_file(path), path.name)
    if not text.strip():
        raise InputError(f"{path.name} is empty.")
    return text, notes


def _decode(content: bytes, source: str) -> tuple[str, list[str]]:
    declaration = _DECLARED_ENCODING.match(content)
    encoding = declaration[1].decode() if declaration else None
    try:
        text, notes = decode_text(content, source, _ENCODING_ADVICE, encoding)
        # Some of Python's codecs can give lone surrogates, which the XML parser cannot take.
        text.encode()
    except UnicodeError:
        raise InputError(
            f"{source}, line 1: unknown encoding {encoding!r}. {_ENCODING_ADVICE}"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n"), notes
