"""Reads a user's file as bytes and as text, whichever way it was saved."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ramsopt._base.names import did_you_mean
from ramsopt.errors import InputError

LARGEST_FILE = 64 * 2**20
# UTF-32 comes first, as its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Other code pages, read as Western European, give runs of accents or symbols inside words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{3}|[A-Za-z][£¥¨ª¯±³¸¹¼½¾¿ƒ†‡ˆ‰‹›˜][A-Za-z]|[a-z][À-ÖØ-ÞŠŒŽŸ][a-z]"
)
_remembered: ContextVar[dict[Path, bytes] | None] = ContextVar("files", default=None)


@contextmanager
def remembering_files(contents: dict[Path, bytes]) -> Iterator[None]:
    """Within this block, `read_file` adds to `contents`, and reads no file that is there."""
    token = _remembered.set(contents)
    try:
        yield
    finally:
        _remembered.reset(token)


def read_file(path: Path) -> bytes:
    """Read a user's file, with errors that the user can act on.

    Parameters
    ----------
    path : Path

    Returns
    -------
    bytes

    Raises
    ------
    InputError
        If the file is missing, unreadable or larger than 64 MB.

    Examples
    --------
    >>> from pathlib import Path
    >>> from ramsopt import read_file
    >>> _ = Path("parts.txt").write_bytes(b"pump")
    >>> read_file(Path("parts.txt"))
    b'pump'
    >>> read_file(Path("part.txt"))
    Traceback (most recent call last):
    ramsopt.errors.InputError: There is no file part.txt. Did you mean 'parts.txt'?
    """
    remembered = _remembered.get()
    if remembered is not None and path in remembered:
        return remembered[path]
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        hint = did_you_mean(path.name, (other.name for other in path.parent.glob("*.*")))
        raise InputError(f"There is no file {path}. {hint}".strip()) from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if len(content) > LARGEST_FILE:
        raise InputError(
            f"{path} is larger than the limit of {LARGEST_FILE // 2**20} MB. "
            "Save only the columns that are needed, or pass a DataFrame from Python."
        )
    if remembered is not None:
        remembered[path] = content
    return content


def decode_text(
    content: bytes, name: str, fix: str, encoding: str | None = None
) -> tuple[str, list[str]]:
    """Decode UTF-8, UTF-16, UTF-32 or Western European text, and refuse to guess at any other.

    Parameters
    ----------
    content : bytes
    name : str
        The file's name, for messages.
    fix : str
        A sentence that ends any error, such as "Save it as UTF-8."
    encoding : str, optional
        The encoding that the user named. A byte order mark overrules it.

    Returns
    -------
    text : str
    notes : list of str
        A note if the encoding had to be inferred.

    Raises
    ------
    InputError
        If the content is not text, or its encoding is unknown.

    Examples
    --------
    >>> from ramsopt import decode_text
    >>> decode_text("Düse".encode("utf-16"), "parts.txt", "Save it as UTF-8.")
    ('Düse', [])
    """
    codec = _codec_by_mark(content) or encoding or _unmarked_utf16(content)
    notes = []
    try:
        text = content.decode(codec or "utf-8")
    except LookupError:
        raise InputError(f"{name}: unknown encoding {encoding!r}. {fix}") from None
    except UnicodeDecodeError as error:
        if not codec and _is_partly_utf8(content):
            codec = "utf-8"
        text = content.decode("cp1252", errors="replace")
        looks_western = "\ufffd" not in text and not _NOT_WESTERN.search(text)
        if codec or not looks_western:
            line = content.count(b"\n", 0, error.start) + 1
            fault = f"is not valid {codec}" if codec else "is in an unknown code page"
            raise InputError(f"{name}, line {line}: the text {fault}. {fix}") from None
        notes.append(
            f"{name} is not UTF-8, and was read as Windows-1252, which gives "
            f"{_accented_word_near(text, error.start)!r}. If that is wrong: {fix}"
        )
    # Old Windows tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file. {fix}")
    return text, notes


def _codec_by_mark(content: bytes) -> str | None:
    for mark, codec in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return codec
    return None


def _accented_word_near(text: str, position: int) -> str:
    excerpt = text[max(position - 20, 0) :][:60]
    words: list[str] = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", excerpt)
    return words[0]


def _is_partly_utf8(content: bytes) -> bool:
    """UTF-8 with a stray byte would be garbled by any code page."""
    return not content.decode("utf-8", errors="ignore").isascii()


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of Latin text is zero."""
    start = content[:400]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    if more <= len(start) // 8 or fewer > more // 4:
        return None
    return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
