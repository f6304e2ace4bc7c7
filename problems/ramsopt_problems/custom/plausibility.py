"""Notes on inputs that are allowed, but likely to be slips."""

import re
from collections.abc import Iterator

from ramsopt import list_names
from ramsopt_problems.custom.options import CustomOptions


def notes_on_rules(options: CustomOptions) -> Iterator[str]:
    """A rule with an absent variable ceases to limit the others, which a reader may not expect."""
    for rule in options.rules:
        words = dict.fromkeys(re.findall(r"\w+", rule))
        conditions = {
            word: options.variables[word].when if word in options.variables else {}
            for word in words
            if word in options.variables or word in options.choices
        }
        conditional = [name for name, when in conditions.items() if when]
        if any(conditions[name] != other for name in conditional for other in conditions.values()):
            yield (
                f"The rule {rule!r} does not apply where {list_names(conditional)} is absent. An "
                "absent variable does not count as 0, so give the others a rule of their own."
            )
