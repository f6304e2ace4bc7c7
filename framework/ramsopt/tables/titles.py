"""Matches the titles in a header with the expected columns, and finds the unit in each."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from ramsopt.tables.column import Column, fold
from ramsopt.tables.source import TableSource
from ramsopt.units import vocabulary
from ramsopt.units.parsing import parse_unit

# How well a title names a column. A column is read from its best titles alone.
EXACT, NAME_AND_UNIT, ALIAS, QUALIFIED = range(4)

_LONGEST_TITLE = 200
_BRACKET = re.compile(r"[(\[{（［]((?:[^()\[\]{}（）［］]|\([^()]*\))*)[)\]}）］]")
_WORD_BREAK = re.compile(r"[\s_,:]+|(?=[/%$€£¥])|(?<=\w)-(?=[^\W\d])|(?<=[A-Za-z])(?=[A-Z][a-z])")
_FOOTNOTE_MARKS = "*†‡:?¹²³ "
_REMARK = re.compile(
    r"(?<![\w^-])(?:predict(?:ed|ion)|estimated?|est|mean|average|avg|nominal|typical|vendor|oem"
    r"|supplier|manufacturer|field|observed|measured|actual|demonstrated|assumed|approx|calculated"
    r"|data ?sheet|current|now|today|planned|expected|optional|required|per unit|each|weibull"
    r"|(?:excl?|incl?)\.? vat|y(?:es)?/no?|[01]/[01]|p(?:ass)?/f(?:ail)?|true/false"
    r"|(?:fy ?)?(?:19|20)\d\d|(?:see )?note(?: \d+)?|rev\.? \w{1,2})(?![\w/])\.?",
    re.IGNORECASE,
)
_QUALIFIER = re.compile(r"(?i)(?:predicted|estimated|est\.?|expected|planned|nominal|assumed)[ _]+")
# Outside brackets, these are more often ordinary words or letters than units.
_EVERYDAY_WORDS = {
    *("a", "an", "ans", "w", "t", "l", "v", "g", "mon", "ore", "tag", "pa", "rs", "fc", "std"),
    *("cycle", "shift", "mission", "operation", "demand", "landing", "quarter", "second"),
}


@dataclass(frozen=True)
class Match:
    """A title that names a column."""

    place: int
    rank: int
    unit: str = ""
    """What stands beside the name and is no remark, whether it is understood or not."""
    remark: str = ""


class Matcher:
    """Finds the expected columns among titles."""

    def __init__(
        self,
        columns: Sequence[Column],
        source: TableSource,
        original_names: Collection[str] | None = None,
    ) -> None:
        self.columns = columns
        self.renamed = source.columns
        self._ignored = source.ignore
        self._taken = {fold(title) for title in source.columns.values()}
        self._original = None if original_names is None else set(original_names)
        # A column that the user has named, such as a task "FIT", is not another column's alias.
        self._own_names = {fold(column.name) for column in columns}
        self._spellings: set[str] = set()
        self._by_fold: dict[str, list[tuple[Column, str]]] = {}
        for column in columns:
            for name in self._names(column):
                self._spellings.add(name)
                self._by_fold.setdefault(fold(name), []).append((column, name))

        # Most cells that are tried as titles begin like no name, and are passed over quickly.
        self._starts = {key[:2] for key in self._by_fold}

    def _names(self, column: Column) -> list[str]:
        if column.name in self.renamed:
            return [self.renamed[column.name]]
        aliases = [alias for alias in column.aliases if fold(alias) not in self._own_names]
        return [column.name, *aliases]

    def is_original(self, name: str) -> bool:
        return self._original is None or name in self._original

    def match(self, titles: Sequence[str]) -> dict[str, list[Match]]:
        """For each expected column that is there, the titles that name it best."""
        offers: dict[str, dict[int, Match]] = {}
        for place, title in enumerate(titles):
            if not title or is_ignored(title, self._ignored):
                continue
            own = self._offers(title, place) or self._offers_of_qualified(title, place)
            best = min((match.rank for _, match in own), default=EXACT)
            for name, match in own:
                if match.rank == best:
                    offers.setdefault(name, {}).setdefault(place, _if_minutes(match, titles))
        matches = {}
        for column in self.columns:
            if column.name in offers:
                best = min(match.rank for match in offers[column.name].values())
                found = [m for m in offers[column.name].values() if m.rank == best]
                if len(found) > 1 and column.kind == "text" and not column.words:
                    found = _under_first_alias(found, titles, column)
                matches[column.name] = found
        return matches

    def _offers(self, title: str, place: int) -> list[tuple[str, Match]]:
        return list(self._whole(title, place)) or list(self._beside_unit(title, place))

    def _offers_of_qualified(self, title: str, place: int) -> list[tuple[str, Match]]:
        """For a title such as "Predicted MTBF"."""
        qualifier = _QUALIFIER.match(title)
        if qualifier is None:
            return []
        measured = {column.name for column in self.columns if column.dimension}
        offers = self._offers(title[qualifier.end() :], place)
        return [(name, replace(one, rank=QUALIFIED)) for name, one in offers if name in measured]

    def _named(self, text: str) -> Iterator[tuple[Column, str]]:
        key = fold(text)
        entries = self._by_fold.get(key, [])
        # A title that is exactly another column's is not also this one's in another letter case.
        if text in self._spellings:
            entries = [(column, name) for column, name in entries if text in self._names(column)]
        for column, name in entries:
            if column.name in self.renamed or key not in self._taken:
                yield column, name

    def _is_alias(self, column: Column, name: str) -> bool:
        return name != column.name and column.name not in self.renamed

    def _whole(self, title: str, place: int) -> Iterator[tuple[str, Match]]:
        for column, name in self._named(title):
            is_newer = self._is_alias(column, name) and not self.is_original(name)
            rank = ALIAS if is_newer else EXACT
            if column.kind == "text" or (name == column.name and column.dimension != "any"):
                yield column.name, Match(place, rank)
                continue
            words, brackets = split_brackets(title)
            if name != column.name:
                if [text for text in brackets if is_unit(text)] in ([], ["%"]):
                    brackets.append(_implied_unit(words, column))
            elif words.endswith("%"):
                brackets.append("%")
            yield column.name, Match(place, rank, *_unit_and_remark(brackets, column))

    def _beside_unit(self, title: str, place: int) -> Iterator[tuple[str, Match]]:
        if len(title) > _LONGEST_TITLE:
            return
        words, brackets = split_brackets(title)
        start = fold(words).lstrip("%$€£¥")
        if start[:2] not in self._starts and start[:1] not in self._starts:
            return
        for name_part, unit_part in _splits(words.rstrip(_FOOTNOTE_MARKS)):
            found = False
            for column, name in self._named(name_part):
                if not _may_stand_beside(unit_part, column, bool(brackets)):
                    continue
                beside = [*brackets, unit_part.lstrip(",:")]
                # In "Annual failure rate (%)", each part gives half of the unit.
                given = [text for text in beside if is_unit(text)]
                if name != column.name and given in ([], ["%"]):
                    beside.append(_implied_unit(name_part, column))
                rank = ALIAS if self._is_alias(column, name) else NAME_AND_UNIT
                yield column.name, Match(place, rank, *_unit_and_remark(beside, column))
                found = True
            if found:
                return


def _under_first_alias(found: list[Match], titles: Sequence[str], column: Column) -> list[Match]:
    """A list often names a thing twice, by serial and by lot. The earlier alias is the name."""
    aliases = [stem(alias) for alias in column.aliases]
    stems = [stem(titles[match.place]) for match in found]
    if not set(stems) <= set(aliases):
        return found
    first = min(stems, key=aliases.index)
    return [match for match, own in zip(found, stems, strict=True) if own == first]


def _if_minutes(match: Match, titles: Sequence[str]) -> Match:
    """Beside "MTTR max", the unit in "MTTR min" is not one."""
    if match.unit.casefold() != "min":
        return match
    sibling = fold(titles[match.place]).replace("min", "max")
    return replace(match, unit="min, beside max") if sibling in map(fold, titles) else match


def split_brackets(title: str) -> tuple[str, list[str]]:
    """The title without its brackets, and what each holds."""
    brackets = [text.strip() for text in _BRACKET.findall(title)]
    return " ".join(_BRACKET.sub(" ", title).split()), brackets


def stem(title: str) -> str:
    """The folded title without brackets and footnote marks."""
    return fold(split_brackets(title)[0].rstrip(_FOOTNOTE_MARKS + ".%"))


def is_ignored(title: str, ignored: Sequence[str]) -> bool:
    return any(fold(name) in (fold(title), stem(title)) for name in ignored)


def is_unit(text: str) -> bool:
    """Whether the text is surely a unit, and not a word, a number or a dash."""
    unit = parse_unit(text)
    if unit.kind == "multiple":
        return not text.strip().isdigit() or text.startswith("000")
    return unit.kind in ("time", "rate", "money", "share")


def _splits(words: str) -> Iterator[tuple[str, str]]:
    """Each way to part a title into a name and what stands beside it, the longest name first."""
    yield words, ""
    for gap in reversed(list(_WORD_BREAK.finditer(words))):
        if gap.start():
            beside = words[gap.start() :].strip(" _")
            yield words[: gap.start()], re.sub(r"^[-–—]\s*(?=\D)", "", beside)
    if words[:1] in "%$€£¥":
        yield words[1:], words[:1]


def _may_stand_beside(text: str, column: Column, has_brackets: bool) -> bool:
    if column.refused:
        return not text or is_unit(text.lstrip(",:"))
    if column.kind == "text":
        return not text
    if column.dimension is None and column.kind != "whole":
        return not text and not has_brackets
    if not text or text[0] == "," or text.casefold().startswith("in "):
        return True
    word = text.lstrip(": ").casefold()
    if word in _EVERYDAY_WORDS:
        return False
    if column.dimension == "any" and word in vocabulary.PHYSICAL:
        return True
    return is_unit(text.lstrip(":")) or word in vocabulary.AMBIGUOUS


def _implied_unit(words: str, column: Column) -> str:
    """The unit within a title that is not the column's name, such as "Years in service"."""
    ends = [beside.lstrip(",: ") for _, beside in _splits(words)]
    first_word = words.partition(" ")[0]
    for text in [words, *reversed(ends), first_word]:
        word = text.casefold()
        is_letter = len(word) == 1 and word.isalpha() and word != "h"
        is_first = text == first_word and text != words
        if is_letter or word in _EVERYDAY_WORDS or (is_first and word == "min"):
            continue
        if column.dimension == "any":
            # "Cost per year" is no time, and does not say in what the cost is.
            if parse_unit(text).kind == "rate":
                return ""
            if not is_first and (is_unit(text) or word in vocabulary.PHYSICAL):
                return text
        elif is_unit(text):
            kind = parse_unit(text).kind
            if column.dimension == "rate" and word in ("annual", "yearly", "monthly", "hourly"):
                return f"per {text}"
            # "Cost per hour" must not pass for a cost, but "Year 1 cost" may.
            if kind == column.dimension or (column.dimension and not is_first and text != words):
                return text
    return ""


def _unit_and_remark(texts: list[str], column: Column) -> tuple[str, str]:
    names = {fold(name) for name in (column.name, *column.aliases)}
    texts = [text.strip() for text in texts if text.strip()]
    texts = [text for text in texts if fold(text) not in names or is_unit(text)]
    if column.kind == "text":
        return "", ", ".join(texts)
    whole = " ".join(dict.fromkeys(texts))
    remarks = [remark[0] for remark in _REMARK.finditer(whole)]
    unit = " ".join(_REMARK.sub(" ", whole).split()).strip(",;: ")
    unit = re.sub(r"^in ", "", unit, flags=re.IGNORECASE)
    # As in "MTBF / h", the way of the SI.
    if unit.startswith("/") and column.dimension != "rate":
        kind = parse_unit(unit[1:]).kind
        if kind == column.dimension or kind in ("money", "share"):
            unit = unit[1:].strip()
    return unit, ", ".join(remarks)
