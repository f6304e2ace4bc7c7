"""Diagnosis and prognosis from the results of noisy tests.

`findings.py` is the entry, and `arguments.py` checks what it is asked. `d_matrix.py` reads the
table of tests for a problem. `bayesian` has the files that may stand in for that table, and
the export. `command.py` is the command `ramsopt diagnose`.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ramsopt_problems.diagnosis.findings import Diagnosis, diagnose

__all__ = ["Diagnosis", "diagnose"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # On use, as every start of the command line imports `command`.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ramsopt_problems.diagnosis import findings

        return getattr(findings, name)
