"""Notes on options that are allowed, but that may not do what the user expects."""

from collections.abc import Iterator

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
