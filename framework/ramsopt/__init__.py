"""Optimization for reliability and logistics decisions.

The names here are the public API. They load on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ramsopt.budget import Budget
    from ramsopt.chart import Chart, Layer
    from ramsopt.comparison import compare
    from ramsopt.errors import EvaluationError, InputError, PluginError, RamsoptError, suggest
    from ramsopt.files import decode_text, read_file
    from ramsopt.hooks import Lazy, hookimpl
    from ramsopt.interfaces.evaluator import Basis, Evaluator, Measurements, Request
    from ramsopt.interfaces.optimizer import Feedback, Optimizer
    from ramsopt.interfaces.problem import Explanation, Metric, Problem
    from ramsopt.interfaces.surrogate import Prediction, Surrogate
    from ramsopt.names import same_name
    from ramsopt.options import FilePath, Options
    from ramsopt.processes import describe_exit, end_process_tree
    from ramsopt.registry import Registry
    from ramsopt.result import Result, Solution
    from ramsopt.spaces import (
        Assignment,
        Batch,
        Choices,
        Floats,
        Integer,
        Permutation,
        Real,
        Row,
        Space,
        Variables,
    )
    from ramsopt.standings import Comparison
    from ramsopt.study import Study
    from ramsopt.tables import Column, Table, TableSource, read_table
    from ramsopt.task import Task
    from ramsopt.units import Units, WithUnit

_MODULES = {
    "budget": "Budget",
    "chart": "Chart Layer",
    "comparison": "compare",
    "standings": "Comparison",
    "errors": "EvaluationError InputError PluginError RamsoptError suggest",
    "files": "decode_text read_file",
    "hooks": "Lazy hookimpl",
    "interfaces.evaluator": "Basis Evaluator Measurements Request",
    "interfaces.optimizer": "Feedback Optimizer",
    "interfaces.problem": "Explanation Metric Problem",
    "interfaces.surrogate": "Prediction Surrogate",
    "names": "same_name",
    "options": "FilePath Options",
    "processes": "describe_exit end_process_tree",
    "registry": "Registry",
    "result": "Result Solution",
    "spaces": "Assignment Batch Choices Floats Integer Permutation Real Row Space Variables",
    "study": "Study",
    "tables": "Column Table TableSource read_table",
    "task": "Task",
    "units": "Units WithUnit",
}
__all__ = [
    "Assignment",
    "Basis",
    "Batch",
    "Budget",
    "Chart",
    "Choices",
    "Column",
    "Comparison",
    "EvaluationError",
    "Evaluator",
    "Explanation",
    "Feedback",
    "FilePath",
    "Floats",
    "InputError",
    "Integer",
    "Layer",
    "Lazy",
    "Measurements",
    "Metric",
    "Optimizer",
    "Options",
    "Permutation",
    "PluginError",
    "Prediction",
    "Problem",
    "RamsoptError",
    "Real",
    "Registry",
    "Request",
    "Result",
    "Row",
    "Solution",
    "Space",
    "Study",
    "Surrogate",
    "Table",
    "TableSource",
    "Task",
    "Units",
    "Variables",
    "WithUnit",
    "compare",
    "decode_text",
    "describe_exit",
    "end_process_tree",
    "hookimpl",
    "read_file",
    "read_table",
    "same_name",
    "suggest",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names.split():
                value = globals()[name] = getattr(import_module(f"ramsopt.{module}"), name)
                return value
        raise AttributeError(f"module 'ramsopt' has no attribute {name!r}")
