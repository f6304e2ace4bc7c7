"""Laws of life from field records, for `ramsopt fit` and for the problems that take `records`.

`inputs` reads the table, and `estimation` is the mathematics. `analysis.py` is the entry for one
set of records, and `command.py` its command. `study.py` fits the records of a whole study.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ramsopt_problems.records.analysis import fit
    from ramsopt_problems.records.estimation.lifetimes import Lifetimes
    from ramsopt_problems.records.result import Fit

__all__ = ["Fit", "Lifetimes", "fit"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # On use, as every start of the command line imports `command`.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ramsopt_problems.records import analysis

        return getattr(analysis, name)
