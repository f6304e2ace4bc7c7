"""Ends a run in which no evaluation has succeeded."""

from collections import Counter

from ramsopt.core.task import Task
from ramsopt.errors import EvaluationError

_MOST_MESSAGES = 3
_LONGEST_CANDIDATE = 200


def require_a_success(task: Task, passed_over: int = 0) -> None:
    """Raise an `EvaluationError`, from the model's own exception, if all evaluations failed.

    The first `passed_over` of the history do not count.
    """
    history = task.history
    if not history.errors or len(history.errors) < len(history) - passed_over:
        return
    lines = [f"All of the first {len(history.errors)} evaluations failed:"]
    for message, count in Counter(history.errors.values()).most_common(_MOST_MESSAGES):
        lines.append(f"  {message} ({count} of them)")
    first_candidate = task.space.describe(history.candidates[passed_over])
    lines.append(f"The first one was: {first_candidate[:_LONGEST_CANDIDATE]}")
    raise EvaluationError("\n".join(lines)) from history._first_cause
