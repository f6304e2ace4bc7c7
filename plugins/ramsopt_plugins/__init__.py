"""The built-in evaluators and optimizers."""

from ramsopt import Lazy, hookimpl


@hookimpl
def register_evaluators() -> list[Lazy]:
    return [
        Lazy("direct", f"{__name__}.direct:Direct", "The problem's own formula."),
        Lazy("function", f"{__name__}.function:Function", "Your Python function, for any problem."),
    ]


@hookimpl
def register_optimizers() -> list[Lazy]:
    return [
        Lazy("auto", f"{__name__}.basic:Auto", "An exact method if one fits, else a search."),
        Lazy("exhaustive", f"{__name__}.basic:Exhaustive", "Every candidate of a small space."),
        Lazy("random", f"{__name__}.basic:Random", "Random candidates, on any space."),
        Lazy("nsga2", f"{__name__}.nsga2:NSGA2", "pymoo's NSGA-II, on any space."),
    ]
