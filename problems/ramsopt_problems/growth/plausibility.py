"""Notes on options that are allowed, but that may not do what the user expects."""

from collections.abc import Iterator

from ramsopt_problems.growth.options import GrowthOptions
from ramsopt_problems.growth.programme import RELATIVE_SLACK, Programme


def notes_on_maxima(programme: Programme) -> Iterator[str]:
    """Warn where `max_cost` or `max_duration` could be mistaken for a limit on the work."""
    sums = [("cost", programme.cost.sum(), programme.max_cost)]
    # On several rigs, the time that all tasks take depends on their order.
    if programme.rigs == 1:
        sums.append(("duration", programme.duration.sum(), programme.max_duration))
    for name, remaining, maximum in sums:
        total = programme.spent[name] + remaining
        if total > maximum * (1 + RELATIVE_SLACK):
            yield (
                f"All tasks together have a {name} of {total:,.10g}, above max_{name} "
                f"({maximum:,.10g}). Work does not stop there: any {name} from max_{name} up has "
                "a utility of 0."
            )


def notes_on_progress(programme: Programme, options: GrowthOptions) -> Iterator[str]:
    if options.rigs > 1 and len(options.done) > 1 and options.elapsed is None:
        spent = f"{programme.spent['duration']:,.6g} {programme.units['duration']}".rstrip()
        yield (
            f"The tasks that are done count as {spent}, as if they ran one after another. If some "
            "ran side by side, give the real time as problem.elapsed."
        )
    if options.done and programme.has_no_utility_left():
        yield (
            "Any further task leaves a utility of 0, so utility cannot tell the orders apart. The "
            "default objectives are now expected_cost and expected_duration. To go by utility, "
            "raise max_cost and max_duration."
        )
