"""Refuses a decomposition that breaks the contract of the capability."""

import numpy as np

from ramsopt import Floats, PluginError
from ramsopt_plugins.modules.capability import Decomposition, Least, Module, Product, Ratio, Sum
from ramsopt_plugins.modules.tree import as_branch, modules_of


def check_decomposition(decomposition: Decomposition, metrics: list[str], problem: str) -> None:
    """Refuse a decomposition that breaks the contract, as a proof from it could be false."""
    fault = _fault(decomposition, metrics)
    if fault:
        raise PluginError(f"The modules of the problem {problem!r} are not valid: {fault}.")


def _fault(decomposition: Decomposition, metrics: list[str]) -> str | None:
    modules = modules_of(as_branch(decomposition.root))
    if not modules:
        return "there are none"
    columns = [column for module in modules for column in module.columns]
    if len(set(columns)) < len(columns):
        return "two of them decide the same column"
    for name in metrics:
        if name not in decomposition.metrics:
            return f"the metric {name!r} is missing"
    forms: list[Sum | Ratio | Product] = []
    for name in metrics:
        whole = decomposition.metrics[name]
        forms += whole.parts if isinstance(whole, Least) else [whole]
    for form in forms:
        if isinstance(form, Product) and not (min(form.weights) >= 0 < max(form.weights)):
            return f"the weights of {form.key!r} must not be negative, or all 0"
    # Products that share a key need only one check.
    by_key = {
        (form.key, len(form.weights)) if isinstance(form, Product) else form: form for form in forms
    }
    for number, module in enumerate(modules, 1):
        shape = np.shape(module.options)
        if len(shape) != 2 or not shape[0] or shape[1] != len(module.columns):
            return f"the options of module {number} have the shape {shape}"
        for form in by_key.values():
            if fault := _fault_in_figures(module, form):
                return f"in module {number}, {fault}"
    return None


def _fault_in_figures(module: Module, form: Sum | Ratio | Product) -> str | None:
    count = len(module.options)
    if isinstance(form, Product):
        if form.key not in module.up and form.key not in module.down:
            return None
        shape = (count, len(form.weights))
        if not all(_is_finite(side.get(form.key), shape) for side in (module.up, module.down)):
            return f"`up` and `down` of {form.key!r} must be finite, and of the shape {shape}"
        return None
    keys = [form.key] if isinstance(form, Sum) else [form.numerator, form.denominator]
    for key in keys:
        if key in module.sums and not _is_finite(module.sums[key], (count,)):
            return f"the sum {key!r} must have a finite number for each option"
    if isinstance(form, Ratio):
        above, below = (np.asarray(module.sums.get(key, np.zeros(count))) for key in keys)
        if (below < 0).any() or above[below == 0].any():
            return f"{form.denominator!r} must be positive wherever it or {keys[0]!r} is not 0"
    return None


def _is_finite(figures: Floats | None, shape: tuple[int, ...]) -> bool:
    return figures is not None and np.shape(figures) == shape and bool(np.isfinite(figures).all())
