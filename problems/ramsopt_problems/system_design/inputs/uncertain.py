"""Notes on entries under `[uncertain]` that reach less far than they seem to."""

import math
from collections.abc import Iterator, Mapping

from ramsopt import Problem, list_names
from ramsopt_problems.system_design.inputs.tables import Place


def notes_on_fixed_figures(
    problem: Problem, places: Mapping[tuple[str, str | None], Place]
) -> Iterator[str]:
    """An alternative's own figure replaces the component's, and so does not vary with it.

    `places` has each row by its component and its alternative, which is None for the component's.
    """
    inputs = problem.uncertain_inputs
    fixed: dict[str, list[str]] = {}
    for (name, label), (table, row) in places.items():
        listed = places.get((name, None))
        if label is None or listed is None:
            continue
        for column in table.columns:
            is_stated = table[column].dtype.kind == "f" and not math.isnan(table[column][row])
            hides_a_spread = is_stated and inputs.covers(*listed, column)
            if hides_a_spread and not inputs.covers(table, row, column):
                fixed.setdefault(column, []).append(f"{label} of {name}")
    for column, alternatives in fixed.items():
        yield (
            f"These alternatives state their own {column}, so it does not vary with their "
            f"component's: {list_names(alternatives)}. To vary it, add "
            f'"alternatives.*.{column}" under [uncertain].'
        )
