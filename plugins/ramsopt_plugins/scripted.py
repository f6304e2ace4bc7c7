"""A base for optimizers that are written as one generator, from their first batch to their last."""

import warnings
from abc import abstractmethod
from collections.abc import Generator
from typing import TypeAlias

import numpy as np

from ramsopt import Batch, Optimizer

Script: TypeAlias = Generator[Batch, None, None]
"""Yields batches. When it goes on after one, the outcomes are in the task's history."""


class ScriptedOptimizer(Optimizer):
    @abstractmethod
    def _script(self) -> Script:
        """The whole search, which must make use of what the history already holds."""

    def start(self) -> None:
        import scipy.linalg  # noqa: F401 (its BLAS has to be loaded before threads are limited)
        from threadpoolctl import ThreadpoolController

        self._threads = ThreadpoolController()
        self._running: Script | None = None

    def ask(self) -> Batch:
        # Ctrl-C ends a generator for good. A new one then goes on from the history.
        script = self._running or self._script()
        self._running = None
        # With several threads, rounding would depend on the cores. The scripts check for NaN.
        with (
            self._threads.limit(limits=1, user_api="blas"),
            np.errstate(all="ignore"),
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings("ignore", module="cma")
            batch = next(script, self.task.history.candidates[:0])
        self._running = script
        return batch
