"""Reads `problem.crews`."""

from collections.abc import Collection, Sequence

from ramsopt import InputError, same_name
from ramsopt_problems.system_design.choices import Choice
from ramsopt_problems.system_design.options import SystemDesignOptions
from ramsopt_problems.system_design.system import RepairCrew


def check_crew_names(options: SystemDesignOptions, taken: Collection[str]) -> None:
    for name in options.crews:
        if same_name(name, taken) in taken:
            raise InputError(f"problem.crews.{name}: a component or a gate has that name too.")
        if name.strip().casefold() in ("", "none", "own", "*"):
            raise InputError(f"problem.crews: a crew cannot be called {name!r}.")


def read_crews(options: SystemDesignOptions, choices: Sequence[Choice]) -> list[RepairCrew]:
    sizes = {choice.owner: choice for choice in choices if choice.owner in options.crews}
    crews = []
    for name, crew in options.crews.items():
        if crew.size is None and name not in sizes:
            raise InputError(
                f"problem.crews.{name}.size: this key is required, unless problem.choose has "
                f'"{name}.size".'
            )
        crews.append(RepairCrew(name, crew.size, crew.cost, sizes.get(name)))
    return crews
