"""From a finished search to its result: confirm, choose, explain, and say how sure it is."""

from dataclasses import replace
from typing import Any

from ramsopt.core.capabilities import known_results_of
from ramsopt.core.evaluator import Basis
from ramsopt.core.task import Task
from ramsopt.decision.choice import choose
from ramsopt.decision.noise import DOMINANCE
from ramsopt.results.explanations import ask, explain_candidate, without_guarantees
from ramsopt.results.noise_assessment import NoiseAssessment
from ramsopt.results.record import Status
from ramsopt.study.bases import bases_of, notes_on_bases
from ramsopt.study.confirmation.cross_check import cross_check
from ramsopt.study.confirmation.fresh import Confirmation, confirm
from ramsopt.study.confirmation.samples import Sampler
from ramsopt.study.confirmation.standing import Standing
from ramsopt.study.replications.calls import Calls
from ramsopt.study.replications.choice import confirm_by_calls
from ramsopt.study.result import Result
from ramsopt.study.search import Search
from ramsopt.study.solutions import Solutions, caveats_of

_MOST_FAILURES = 5
_TOLD = Basis("estimate", "as told to the study, which cannot know their noise")


def build_result(
    search: Search, calls: Calls | None, *, has_told_values: bool, is_interrupted: bool
) -> Result:
    """`has_told_values` says that some values came from the user, and not from the evaluator."""
    task = search.task
    history = task.history
    baselines = baseline_positions(task)

    # Further samples may revise the figures. `chosen_on` is the task with the revised ones.
    can_sample = not (has_told_values or is_interrupted)
    checked = cross_check(task, can_sample)
    confirmation = Confirmation(checked.task, checked.task)
    if can_sample and calls:
        confirmation = confirm_by_calls(checked.task, list(baselines.values()), calls)
    elif can_sample:
        confirmation = confirm(checked.task, list(baselines.values()), Sampler())
    chosen_on = confirmation.chosen_on

    standing = Standing.of(chosen_on, confirmation.barred)
    choice = choose(standing.contest)
    caveats = caveats_of(chosen_on, task.goal.names, chosen_on.history.stderr)
    noise = NoiseAssessment(chosen_on, standing.front, caveats.unknown_noise)
    solutions = Solutions(confirmation, noise, caveats)
    front = [
        replace(solutions.at(position), **rating)
        for position, rating in zip(standing.front.tolist(), choice.ratings, strict=True)
    ]

    explanations = {}
    fallback = None
    if choice.recommended is not None:
        position = int(standing.front[choice.recommended])
        best = solutions.judged(front[choice.recommended])
        front[choice.recommended] = best
        explanations = explain_candidate(confirmation.reported, history.candidates[position])
        undecided_limits = set(best.undecided or ()) - {DOMINANCE}
        if undecided_limits:
            fallback = solutions.fallback(position)
    if search.loop.started:
        explanations |= ask("optimizer", search.optimizer.explain)

    has_confidence = bool(task.goal.confidence_limits)
    if has_confidence:
        explanations = without_guarantees(explanations)

    # An optimizer's proof may rest on the stated inputs alone.
    is_proved = search.loop.proved and not has_confidence
    is_covered = is_proved or len(history) == task.space.size
    is_complete = is_covered and not history.errors
    is_noise_free = bool(task.evaluator and task.evaluator.noise_free)
    ranking_holds = checked.outcome in (None, "confirmed")
    has_stderr = bool((history.stderr > 0).any())
    has_exact_values = is_noise_free and not (has_told_values or has_confidence or has_stderr)
    is_optimal = is_complete and has_exact_values and ranking_holds

    bases = bases_of(chosen_on, task.goal.names)
    if has_told_values and (task.evaluator is None or is_noise_free):
        bases = dict.fromkeys(task.goal.names, _TOLD)
    notes = [*checked.notes, *confirmation.notes, *choice.notes, *noise.notes()]
    notes += notes_on_bases(chosen_on)
    if task.known:
        notes.append(_note_on_known(task, standing.winner()))
    notes += [note for explanation in explanations.values() for note in explanation.notes]
    problem_explanation = explanations.pop("problem", None)
    return Result(
        problem=task.problem.name,
        evaluator=task.evaluator.name if task.evaluator else None,
        optimizer=search.optimizer.name,
        seed=task.request.seed,
        status=_status(is_interrupted, bool(front), is_optimal),
        evaluations=len(history),
        failed=len(history.errors),
        complete=is_complete,
        recommended=choice.recommended,
        front=front,
        explanation=problem_explanation,
        baselines={name: solutions.at(position) for name, position in baselines.items()},
        nearest_misses=[] if front else solutions.nearest_misses(),
        failures=_first_failures(task),
        notes=notes,
        findings=explanations,
        task=chosen_on,
        front_positions=standing.front,
        shortlist=choice.shortlist,
        bases=bases,
        doubts=noise,
        weights=choice.weights,
        cross_check=checked.outcome,
        unknown_noise=list(caveats.unknown_noise),
        fallback=fallback,
        calls=confirmation.calls,
    )


def _status(is_interrupted: bool, is_feasible: bool, is_optimal: bool) -> Status:
    if is_interrupted:
        return "interrupted"
    if not is_feasible:
        return "infeasible"
    return "optimal" if is_optimal else "finished"


def _note_on_known(task: Task, winner: int | None) -> str:
    note = (
        f"Known beforehand, and free of the budget: {task.known:,} of the "
        f"{len(task.history):,} evaluations."
    )
    known = known_results_of(task.problem)
    if known is None or (task.evaluator and task.evaluator.calls_per_candidate):
        return note
    batch, _, table = known
    note += f" The rows of {table.name} were not run again, so the result trusts their figures."
    if winner in task.history.find(batch).tolist():
        note += " The recommendation is one of those rows. Check it with ramsopt evaluate."
    return note


def baseline_positions(task: Task) -> dict[str, int]:
    """Of the baselines that were evaluated with success."""
    positions = {}
    for name, row in task.problem.baselines().items():
        position = int(task.history.find(row[None])[0])
        if position >= 0 and position not in task.history.errors:
            positions[name] = position
    return positions


def _first_failures(task: Task) -> list[dict[str, Any]]:
    failures = []
    for position in sorted(task.history.errors)[:_MOST_FAILURES]:
        candidate = task.space.decode(task.history.candidates[position])
        failures.append({"candidate": candidate, "message": task.history.errors[position]})
    return failures
