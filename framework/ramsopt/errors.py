"""The errors that reach users, and help with wording them."""

from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_LONGEST_LIST = 12


class RamsoptError(Exception):
    """An error whose message is the whole explanation."""


class InputError(RamsoptError, ValueError):
    """A study, table, option or candidate that the user has to correct."""


class RefusedStudy(InputError):
    """The copy of a study in a run's store is not valid for this version."""


class EvaluationError(RamsoptError):
    """No candidate could be evaluated."""


class PluginError(RamsoptError):
    """A component cannot be loaded, or broke the contract of its interface."""


def listing(names: Iterable[object]) -> str:
    """Join names with commas, cutting a long list short."""
    texts = [str(name) for name in names]
    hidden = len(texts) - _LONGEST_LIST
    return ", ".join(texts[:_LONGEST_LIST]) + (f" and {hidden:,} more" if hidden > 0 else "")


def did_you_mean(word: object, known: Iterable[object]) -> str:
    """A question that offers the nearest known name, or "" when none is near."""
    folded = {str(name).casefold(): str(name) for name in known}
    wanted = str(word).casefold()
    close = get_close_matches(wanted, folded, n=5)
    # Among equally near names, the one listed first.
    ranked = sorted(
        (name for name in folded if name in close),
        key=lambda name: -SequenceMatcher(None, name, wanted).ratio(),
    )
    return f"Did you mean {folded[ranked[0]]!r}?" if ranked else ""


def suggest(word: object, known: Iterable[object]) -> str:
    """One sentence that offers the nearest known name, or else all of them."""
    if not (names := list(known)):
        return "There are none to choose from."
    return did_you_mean(word, names) or f"Choose from: {listing(names)}."


def describe_exception(error: BaseException) -> str:
    if isinstance(error, RamsoptError):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")
