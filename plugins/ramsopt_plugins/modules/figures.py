"""The metrics that a decomposition gives for some designs, to compare with the evaluator's."""

import numpy as np

from ramsopt import Batch, Floats
from ramsopt_plugins.modules.capability import (
    Decomposition,
    Form,
    Least,
    Module,
    Product,
    Ratio,
    Sum,
)
from ramsopt_plugins.modules.criteria import Curve, Total
from ramsopt_plugins.modules.logarithms import NEGLIGIBLE, log_complement
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.tree import Branch, as_branch, modules_of

_ROUNDING = 1e-12


class Figures:
    """For some rows of the space. `is_listed` tells which rows take only listed options."""

    def __init__(self, decomposition: Decomposition, rows: Batch) -> None:
        self._forms = decomposition.metrics
        self._root = as_branch(decomposition.root)
        self._modules = modules_of(self._root)
        self._count = len(rows)
        self._picks = {id(module): _options_in(module, rows) for module in self._modules}
        self.is_listed = (np.array(list(self._picks.values())) >= 0).all(axis=0)

    def metric(self, name: str) -> tuple[Floats, Floats]:
        """Its values, and how far rounding alone can move them. Both have the shape (rows,)."""
        return self._of_form(self._forms[name])

    def _of_form(self, form: Form) -> tuple[Floats, Floats]:
        if isinstance(form, Least):
            values, roundings = zip(*map(self._of_form, form.parts), strict=True)
            return np.min(values, axis=0), np.max(roundings, axis=0)
        if isinstance(form, Sum):
            total, size = self._sum(form.key)
            return total + form.constant, _ROUNDING * (size + abs(form.constant)) + NEGLIGIBLE
        if isinstance(form, Ratio):
            above, size = self._sum(form.numerator)
            below, _ = self._sum(form.denominator)
            divisor = np.where(below > 0, below, 1)
            return np.where(below > 0, above / divisor, 1), _ROUNDING * size / divisor
        product = self._product(form)
        # An evaluator may well take a small probability from 1 minus its complement.
        return product, _ROUNDING * product + 1e-15

    def _sum(self, key: str) -> tuple[Floats, Floats]:
        total = np.zeros(self._count)
        size = np.zeros(self._count)
        for module in self._modules:
            terms = Total({key: 1}).values(module, len(module.options))[self._picks[id(module)], 0]
            total += terms
            size += abs(terms)
        return total, size

    def _product(self, form: Product) -> Floats:
        curve = Curve(form, wants_up=True)
        logs = self._logs(self._root, curve)
        multiplies = form.complement != self._root.is_series
        probabilities = np.exp(logs) if multiplies else -np.expm1(logs)
        values: Floats = probabilities @ np.asarray(form.weights, float)[curve.points]
        return values

    def _logs(self, branch: Branch, curve: Curve) -> Floats:
        total = np.zeros((self._count, len(curve.points)))
        for child in branch.children:
            if isinstance(child, Module):
                logs = curve.logs(child, len(child.options), branch.is_series)
                total += logs[self._picks[id(child)]]
            elif curve.product.key in child.keys:
                total += log_complement(self._logs(child, curve))
        return total


def _options_in(module: Module, rows: Batch) -> Indices:
    """The option that each row takes, or -1 if it is not listed."""
    if not len(module.columns):
        return np.zeros(len(rows), np.intp)
    options = _as_bytes(np.asarray(module.options, rows.dtype))
    wanted = _as_bytes(rows[:, list(module.columns)])
    order = np.argsort(options, kind="stable")
    found = order[np.searchsorted(options[order], wanted).clip(max=len(order) - 1)]
    return np.where(options[found] == wanted, found, -1)


def _as_bytes(rows: Batch) -> Batch:
    rows = np.ascontiguousarray(rows + 0)
    return rows.view(f"S{rows.shape[1] * rows.itemsize}")[:, 0]
