"""The built-in problems, and what serves only one of them."""

from collections.abc import Callable

from ramsopt import Lazy, hookimpl


def _offer(*entries: tuple[str, str, str]) -> list[Lazy]:
    return [Lazy(name, f"{__name__}.{target}", summary) for name, target, summary in entries]


@hookimpl
def register_problems() -> list[Lazy]:
    return _offer(
        ("reliability-growth", "growth:ReliabilityGrowth", "In which order to run tests."),
        ("stockpile", "stockpile:Stockpile", "When to use each ageing unit."),
        ("system-design", "system_design:SystemDesign", "Which design meets the contract best."),
        ("inspection", "inspection:Inspection", "When to inspect, and what to upgrade."),
        ("table", "table:TableProblem", "Choose among rows evaluated elsewhere."),
        ("custom", "custom:Custom", "Your own model, with no package."),
        ("pymoo", "pymoo_problem:PymooProblem", "Any problem of pymoo's, such as zdt1."),
    )


@hookimpl
def register_evaluators() -> list[Lazy]:
    return _offer(
        ("normal-approximation", "growth:NormalApproximation", "Reliability growth, as published."),
    )


@hookimpl
def register_commands() -> list[Callable[..., None]]:
    from ramsopt_problems.diagnosis.command import diagnose

    return [diagnose]
