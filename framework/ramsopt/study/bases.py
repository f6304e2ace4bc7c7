"""Asks the evaluator what kind of figure each metric is: exact, an estimate, a bound and so on."""

from collections.abc import Sequence
from contextlib import suppress

from ramsopt.core.confidence import ConfidenceLimit
from ramsopt.core.evaluator import Basis
from ramsopt.core.task import Task
from ramsopt.errors import describe_exception


def bases_of(task: Task, names: Sequence[str]) -> dict[str, Basis]:
    """The basis of each metric for which the evaluator gives one."""
    bases: dict[str, Basis] = {}
    if task.evaluator is None:
        return bases
    added = {one.name: one for one in task.goal.confidence_limits}
    for name in names:
        if name in added:
            bases[name] = _basis_of_added_metric(task, added[name])
            continue
        # A fault in a description must not cost the search. `notes_on_bases` reports it.
        with suppress(Exception):
            basis = task.evaluator.basis(task.problem, name)
            if isinstance(basis, Basis):
                bases[name] = basis
    return bases


def _basis_of_added_metric(task: Task, limit: ConfidenceLimit) -> Basis:
    """The quantile of a bound is a bound on the quantile."""
    own_basis = bases_of(task, [limit.metric]).get(limit.metric)
    side = own_basis.side if own_basis and len(limit.ends) == 1 else None
    share = f"{100 * limit.confidence:.12g}%"
    return Basis("estimate", f"reached or bettered in {share} of the draws of the inputs", side)


def notes_on_bases(task: Task) -> list[str]:
    """A note if the evaluator's `basis` has a bug."""
    if task.evaluator is None:
        return []
    for name in task.request.metrics:
        try:
            task.evaluator.basis(task.problem, name)
        except Exception as error:
            cause = describe_exception(error)
            return [f"The evaluator could not say what kind of figure {name} is: {cause}"]
    return []


def metrics_of_kind(task: Task, *kinds: str) -> list[str]:
    """The objectives and limited metrics whose basis is one of `kinds`."""
    limited = [limit.metric for limit in task.goal.limits]
    deciding = list(dict.fromkeys([*task.goal.objectives, *limited]))
    return [name for name, basis in bases_of(task, deciding).items() if basis.kind in kinds]
