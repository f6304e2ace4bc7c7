"""The built-in problems."""

from ramsopt import Lazy, hookimpl


@hookimpl
def register_problems() -> list[Lazy]:
    return [
        Lazy("stockpile", f"{__name__}.stockpile:Stockpile", "When to use each ageing unit."),
        Lazy("table", f"{__name__}.table:TableProblem", "Choose among rows evaluated elsewhere."),
        Lazy("custom", f"{__name__}.custom:Custom", "Your own model, with no package."),
    ]
