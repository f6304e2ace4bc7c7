"""Chooses and confirms under `replications`, with the calls that the search has left."""

from collections.abc import Sequence
from dataclasses import replace

from ramsopt.core.task import Task
from ramsopt.study.confirmation.fresh import Confirmation, confirm, samples_wanted
from ramsopt.study.replications.calls import Calls, SamplesOfCalls
from ramsopt.study.replications.halving import Finalists, halve
from ramsopt.study.replications.plan import SHARE_TO_CONFIRM


def confirm_by_calls(task: Task, baselines: Sequence[int], calls: Calls) -> Confirmation:
    plan = calls.plan
    searched = plan.per_candidate * (len(task.history) - task.known)
    finalists = Finalists(task, None, 0, [])
    if plan.is_adaptive:
        finalists = halve(task, calls, max(plan.total - plan.reserve - searched, 0))
    spent = searched + finalists.spent
    left = max(plan.total - spent, plan.per_candidate)
    if task.budget.seconds:
        # The clock may have ended the search long before its calls were spent.
        left = min(left, max(int(SHARE_TO_CONFIRM * spent), plan.per_candidate))
    wanted = samples_wanted(finalists.task, baselines, finalists.barred)
    size = min(max(left // wanted, plan.per_candidate), plan.largest_sample)
    sampler = SamplesOfCalls(calls, size, left // size)
    confirmation = confirm(finalists.task, baselines, sampler, finalists.barred)

    total = spent + sampler.spent
    uses = f"{plan.per_candidate:,} for each candidate"
    if finalists.spent:
        uses += f", {finalists.spent:,} more for the leaders"
    note = (
        f"The run took {total:,} calls of the model: {uses}, and {sampler.spent:,} with fresh "
        "seeds after the choice."
    )
    notes = [note, *finalists.notes, *confirmation.notes]
    if calls.has_no_scatter():
        notes.append(
            "All calls for a candidate gave the same figures, so the replications tell nothing. "
            "If the model draws random numbers, draw them from the seed that it is given."
        )
    return replace(confirmation, calls=total, notes=notes)
