"""The words that say how a record ended."""

import re

from ramsopt import fold_name

FAILED = "failed"
WORKING = "working"
LEFT = "left"
INTERVAL = "interval"

_SPELLINGS = {
    FAILED: "failed, failure, fail, f, broken, exact, uncensored, breakdown, corrective, "
    "corrective maintenance, cm",
    WORKING: "working, censored, c, suspended, suspension, s, right, right censored, running, "
    "operating, in service, survived, survivor, unfailed, not failed, no failure, ok, "
    "still working, still running, runout, run out, scheduled, planned, preventive, "
    "preventative, preventive maintenance, pm",
    LEFT: "left, left censored",
    INTERVAL: "interval, interval censored",
}
WORDS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split(", ")}
"""The meaning of each folded word. "Removed" and "replaced" are absent: they may mean either."""

_WHOLE_NUMBER = re.compile(r"\+?(-?\d+)(?:[.,]0*)?")


def fold_code(code: str) -> str:
    """A key under which 1 and 1.0 are one code, as are Failed and FAILED."""
    number = _WHOLE_NUMBER.fullmatch(code.strip().replace("−", "-"))
    return number[1] if number else fold_name(code)
