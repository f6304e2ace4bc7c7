"""Takes one title apart into its name, its unit and its remarks, as in "MTBF (field, years)"."""

import re
from collections.abc import Iterator, Sequence

from ramsopt._base.names import fold_name
from ramsopt.tables.column import Column
from ramsopt.units import vocabulary
from ramsopt.units.parsing import parse_unit

LONGEST_TITLE = 200
FOOTNOTE_MARKS = "*†‡:?¹²³ "
UNIT_SIGNS = "%$€£¥"

_BRACKET = re.compile(r"[(\[{（［]((?:[^()\[\]{}（）［］]|\([^()]*\))*)[)\]}）］]")
_WORD_BREAK = re.compile(
    r"[\s_,:]+"
    r"|(?=[/%$€£¥])"  # Cost$
    r"|(?<=\w)-(?=[^\W\d])"  # MTBF-hours, but not h-1
    r"|(?<=[A-Za-z])(?=[A-Z][a-z])"  # MTBFYears
)
_REMARK = re.compile(
    r"(?<![\w^-])(?:predict(?:ed|ion)|estimated?|est|mean|average|avg|nominal|typical|vendor|oem"
    r"|supplier|manufacturer|field|observed|measured|actual|demonstrated|assumed|approx|calculated"
    r"|data ?sheet|current|now|today|planned|expected|optional|required|per unit|each|weibull"
    r"|(?:excl?|incl?)\.? vat|y(?:es)?/no?|[01]/[01]|p(?:ass)?/f(?:ail)?|true/false"
    r"|(?:fy ?)?(?:19|20)\d\d|(?:see )?note(?: \d+)?|rev\.? \w{1,2})(?![\w/])\.?",
    re.IGNORECASE,
)
"""Words beside a name that do not change the meaning of the figures."""
_EVERYDAY_WORDS = {
    *("a", "an", "ans", "w", "t", "l", "v", "g", "mon", "ore", "tag", "pa", "rs", "fc", "std"),
    *("cycle", "shift", "mission", "operation", "demand", "landing", "quarter", "second"),
}
"""Outside brackets, these are more often ordinary words or letters than units."""


def split_brackets(title: str) -> tuple[str, list[str]]:
    """The title without its brackets, and what each bracket holds."""
    brackets = [text.strip() for text in _BRACKET.findall(title)]
    words = _BRACKET.sub(" ", title).split()
    return " ".join(words), brackets


def title_stem(title: str) -> str:
    """The folded title without brackets and footnote marks: "repaircost" for "Repair cost ($)*"."""
    words, _ = split_brackets(title)
    return fold_name(words.rstrip(FOOTNOTE_MARKS + ".%"), compact=True)


def is_ignored(title: str, ignored: Sequence[str]) -> bool:
    """Whether one of the names under the key `ignore` is this title, with or without its unit."""
    if not ignored:
        return False
    spellings = (fold_name(title, compact=True), title_stem(title))
    return any(fold_name(name, compact=True) in spellings for name in ignored)


def is_unit(text: str) -> bool:
    """Whether the text is surely a unit, and not a word, a number or a dash."""
    unit = parse_unit(text)
    if unit.kind == "multiple":
        # "1000" may be a figure, but "000" can only say "in thousands".
        return not text.strip().isdigit() or text.startswith("000")
    return unit.kind in ("time", "rate", "money", "share")


def is_unit_or_ambiguous(text: str) -> bool:
    """Whether the text is meant as a unit, even one such as "m" that will be refused."""
    return is_unit(text) or text.casefold() in vocabulary.AMBIGUOUS


def name_suffix_splits(words: str) -> Iterator[tuple[str, str]]:
    """Each way to split a title into a name and a suffix such as a unit, the longest name first."""
    yield words, ""
    for word_break in reversed(list(_WORD_BREAK.finditer(words))):
        position = word_break.start()
        if position > 0:
            suffix = words[position:].strip(" _")
            # The dash in "MTBF - years" only separates.
            yield words[:position], re.sub(r"^[-–—]\s*(?=\D)", "", suffix)
    # A sign may also stand before the name, as in "% failed".
    if words[:1] in UNIT_SIGNS:
        yield words[1:], words[:1]


def may_follow_name(suffix: str, column: Column, has_brackets: bool) -> bool:
    """Whether a title still names `column` with this suffix, as "MTBF hours" does."""
    # A refused column with a dimension is found wherever it would be if it were read.
    if column.refused and column.dimension is None:
        return not suffix or is_unit(suffix.lstrip(",:"))
    if column.kind == "text":
        return not suffix
    if column.dimension is None and column.kind != "whole":
        # Such a column is never converted, so a title with a unit must not match it in silence.
        return not suffix and not has_brackets
    if not suffix or suffix[0] == "," or suffix.casefold().startswith("in "):
        return True
    word = suffix.lstrip(": ").casefold()
    if word in _EVERYDAY_WORDS:
        return False
    if column.dimension == "any" and word in vocabulary.PHYSICAL:
        return True
    return is_unit(suffix.lstrip(":")) or word in vocabulary.AMBIGUOUS


def lacks_full_unit(texts: list[str]) -> bool:
    """Whether the texts beside a name leave room for a unit within the name itself.

    A lone "%" does: in "Annual failure rate (%)", each part gives half of the unit.
    """
    units = [text for text in texts if is_unit(text)]
    return not units or units == ["%"]


def implied_unit(words: str, column: Column) -> str:
    """The unit within a title that is not the column's name, such as "Years in service", or ""."""
    suffixes = [suffix.lstrip(",: ") for _, suffix in name_suffix_splits(words)]
    first_word = words.partition(" ")[0]
    for text in [words, *reversed(suffixes), first_word]:
        word = text.casefold()
        is_letter = len(word) == 1 and word.isalpha() and word != "h"
        is_prefix = text == first_word and text != words
        is_suffix = text not in (first_word, words)
        # "Min life" is a minimum, and is not in minutes.
        if is_letter or word in _EVERYDAY_WORDS or (is_prefix and word == "min"):
            continue
        if column.dimension == "any":
            # "Cost per year" is no time, and does not say in what the cost is.
            if parse_unit(text).kind == "rate":
                return ""
            if not is_prefix and (is_unit(text) or word in vocabulary.PHYSICAL):
                return text
        elif is_unit(text):
            if column.dimension == "rate" and word in ("annual", "yearly", "monthly", "hourly"):
                return f"per {text}"
            # A suffix counts even if it is of the wrong kind, so that "Cost per hour" is refused
            # as a cost. A prefix does not, so that "Year 1 cost" is accepted.
            if parse_unit(text).kind == column.dimension or (column.dimension and is_suffix):
                return text
    return ""


def unit_and_remark(texts: list[str], column: Column) -> tuple[str, str]:
    """Sort the texts beside a column's name into its unit and its remarks. Either may be ""."""
    names = {fold_name(name, compact=True) for name in (column.name, *column.aliases)}
    texts = [text.strip() for text in texts if text.strip()]
    # The bracket in "MTTF (MTBF)" only repeats the name. But "FIT" can be both a name and a unit.
    texts = [text for text in texts if fold_name(text, compact=True) not in names or is_unit(text)]
    if column.kind == "text":
        return "", ", ".join(texts)
    joined = " ".join(dict.fromkeys(texts))
    remarks = [remark[0] for remark in _REMARK.finditer(joined)]
    unit_words = _REMARK.sub(" ", joined).split()
    unit = " ".join(unit_words).strip(",;: ")
    unit = re.sub(r"^in ", "", unit, flags=re.IGNORECASE)
    # In the style of the SI, "MTBF / h" is a time in hours, and not a rate.
    if unit.startswith("/") and column.dimension != "rate":
        kind = parse_unit(unit[1:]).kind
        if kind == column.dimension or kind in ("money", "share"):
            unit = unit[1:].strip()
    return unit, ", ".join(remarks)
