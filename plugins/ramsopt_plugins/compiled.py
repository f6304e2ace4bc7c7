"""Compiles hot loops with Numba.

Numba takes long to import, so import this module only from modules that are loaded on use.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_STEP_SETTINGS = _SETTINGS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function at its first call, and keep the machine code on disk if possible.

    The compiled function releases Python's global lock. A division by zero in it gives infinity or
    NaN, as in NumPy, and raises no error.
    """
    try:
        dispatcher = numba.njit(cache=True, **_SETTINGS)(function)
    except RuntimeError:  # Numba found no folder that it can write to.
        dispatcher = numba.njit(**_SETTINGS)(function)
    return cast(Function, dispatcher)


def compiled_with(*modules: ModuleType) -> Callable[[Function], Function]:
    """Like `compiled`, for a function that uses the steps or the constants of other modules.

    Numba's cache notices no change in another file, so their digest joins the cache's name.
    """
    sources = b"".join(Path(str(module.__file__)).read_bytes() for module in modules)

    def decorate(function: Function) -> Function:
        function.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:12]
        return compiled(function)

    return decorate


def compiled_step(function: Function) -> Function:
    """Compile a function that only compiled functions call, and that makes no array.

    It does not count the references to its arrays, which would take longer than a small step.
    """
    return cast(Function, numba.njit(**_STEP_SETTINGS)(function))


def inlined_step(function: Function) -> Function:
    """Like `compiled_step`, but copied into each caller. It runs faster and compiles slower."""
    return cast(Function, numba.njit(forceinline=True, **_STEP_SETTINGS)(function))
