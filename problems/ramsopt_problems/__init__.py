"""The built-in problems, with the methods and commands that each serve only one of them.

This package is a plugin like any other: an entry point names it, and ramsopt calls these hooks.
Each component is offered as `Lazy`, so that listing it does not import it.
"""

from collections.abc import Callable

from ramsopt import Lazy, hookimpl


@hookimpl
def register_problems() -> list[Lazy]:
    return [
        Lazy(
            "reliability-growth",
            "ramsopt_problems.growth:ReliabilityGrowth",
            "In which order to run tests.",
        ),
        Lazy("stockpile", "ramsopt_problems.stockpile:Stockpile", "When to use each ageing unit."),
        Lazy(
            "system-design",
            "ramsopt_problems.system_design:SystemDesign",
            "Which design meets the contract best.",
        ),
        Lazy(
            "inspection",
            "ramsopt_problems.inspection:Inspection",
            "When to inspect, and what to upgrade.",
        ),
        Lazy("spares", "ramsopt_problems.spares:Spares", "Which spares to hold, and where."),
        Lazy(
            "table",
            "ramsopt_problems.table:TableProblem",
            "Choose among rows evaluated elsewhere.",
        ),
        Lazy("custom", "ramsopt_problems.custom:Custom", "Your own model, with no package."),
        Lazy(
            "pymoo",
            "ramsopt_problems.pymoo_problem:PymooProblem",
            "Any problem of pymoo's, such as zdt1.",
        ),
    ]


@hookimpl
def register_evaluators() -> list[Lazy]:
    return [
        Lazy(
            "normal-approximation",
            "ramsopt_problems.growth:NormalApproximation",
            "Reliability growth, as published.",
        )
    ]


@hookimpl
def register_optimizers() -> list[Lazy]:
    return [
        Lazy(
            "serial-first",
            "ramsopt_problems.growth:SerialFirst",
            "Improves the best serial order for several rigs.",
        )
    ]


@hookimpl
def register_commands() -> list[Callable[..., None]]:
    from ramsopt_problems.diagnosis.command import diagnose
    from ramsopt_problems.records.command import fit

    return [diagnose, fit]
