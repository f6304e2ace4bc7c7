"""Optimization for reliability and logistics decisions.

The names here are the public API. They load on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ramsopt._base.formatting import list_names
    from ramsopt._base.formula import Formula
    from ramsopt._base.names import fold_name, same_name, suggest
    from ramsopt._base.processes import describe_exit, end_process_tree
    from ramsopt._base.text_files import decode_text, read_file
    from ramsopt.comparison.contest import compare
    from ramsopt.comparison.ranking import Comparison
    from ramsopt.core.budget import Budget
    from ramsopt.core.chart import Chart, Layer
    from ramsopt.core.evaluator import Basis, Evaluator, Measurements, Request
    from ramsopt.core.goal import Goal
    from ramsopt.core.history import History
    from ramsopt.core.optimizer import Feedback, Optimizer
    from ramsopt.core.problem import Explanation, Metric, Problem
    from ramsopt.core.surrogate import Prediction, Surrogate
    from ramsopt.core.task import Task
    from ramsopt.decision.limits import Limit
    from ramsopt.errors import EvaluationError, InputError, PluginError, RamsoptError
    from ramsopt.options.model import Options
    from ramsopt.options.paths import FilePath
    from ramsopt.registry import Registry
    from ramsopt.registry.hookspecs import Lazy, hookimpl
    from ramsopt.results.solution import Solution
    from ramsopt.spaces import (
        Assignment,
        Batch,
        Choices,
        Floats,
        Integer,
        Mixed,
        Number,
        Permutation,
        Real,
        Row,
        Space,
        UnitCube,
        Variables,
    )
    from ramsopt.study.result import Result
    from ramsopt.study.study import Study
    from ramsopt.tables import Column, Table, TableSource, read_table
    from ramsopt.uncertain.inputs import UncertainInputs
    from ramsopt.uncertain.spread import Spread
    from ramsopt.units import Units, WithUnit

_MODULES = {
    "_base.formatting": "list_names",
    "_base.formula": "Formula",
    "_base.names": "fold_name same_name suggest",
    "_base.processes": "describe_exit end_process_tree",
    "_base.text_files": "decode_text read_file",
    "comparison.contest": "compare",
    "comparison.ranking": "Comparison",
    "core.budget": "Budget",
    "core.chart": "Chart Layer",
    "core.evaluator": "Basis Evaluator Measurements Request",
    "core.goal": "Goal",
    "core.history": "History",
    "core.optimizer": "Feedback Optimizer",
    "core.problem": "Explanation Metric Problem",
    "core.surrogate": "Prediction Surrogate",
    "core.task": "Task",
    "decision.limits": "Limit",
    "errors": "EvaluationError InputError PluginError RamsoptError",
    "options.model": "Options",
    "options.paths": "FilePath",
    "registry": "Registry",
    "registry.hookspecs": "Lazy hookimpl",
    "results.solution": "Solution",
    "spaces": "Assignment Batch Choices Floats Integer Mixed Number Permutation Real Row Space "
    "UnitCube Variables",
    "study.result": "Result",
    "study.study": "Study",
    "tables": "Column Table TableSource read_table",
    "uncertain.inputs": "UncertainInputs",
    "uncertain.spread": "Spread",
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
    "Formula",
    "Goal",
    "History",
    "InputError",
    "Integer",
    "Layer",
    "Lazy",
    "Limit",
    "Measurements",
    "Metric",
    "Mixed",
    "Number",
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
    "Spread",
    "Study",
    "Surrogate",
    "Table",
    "TableSource",
    "Task",
    "UncertainInputs",
    "UnitCube",
    "Units",
    "Variables",
    "WithUnit",
    "compare",
    "decode_text",
    "describe_exit",
    "end_process_tree",
    "fold_name",
    "hookimpl",
    "list_names",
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
