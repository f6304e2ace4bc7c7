"""What a worker needs in order to evaluate, and how much it does before it reports back."""

import time
from dataclasses import dataclass

import cloudpickle

from ramsopt.errors import InputError, RamsoptError, describe_exception
from ramsopt.execution.measure import Piece, measure
from ramsopt.interfaces.evaluator import Evaluator, Request
from ramsopt.interfaces.problem import Problem
from ramsopt.spaces import Batch

SLOW = 0.001
"""Seconds. A call that takes longer is reported, and so stored, as soon as it ends."""
GROWTH = 8
_QUICK_CALLS = 10
"""Quicker calls are reported together, once they add up to this many slow ones."""
_LONGEST_CALL = 0.1
"""Seconds. A vectorized call is cut down to about this, as nothing is stored until it ends."""


@dataclass
class Job:
    problem: Problem
    evaluator: Evaluator
    request: Request
    _size: int = 1

    def prepare(self) -> None:
        self.evaluator.prepare(self.problem)

    def work(self, batch: Batch, pieces: list[Piece], slow: float) -> None:
        """Add the outcomes of the first rows of `batch`, at least one, to `pieces`."""
        evaluator, done = self.evaluator, 0
        now = time.perf_counter()
        due = now + _QUICK_CALLS * slow
        while done < len(batch):
            part = batch[done : done + self._size]
            pieces += measure(self.problem, evaluator, part, self.request)
            done += len(part)
            began, now = now, time.perf_counter()
            if evaluator.batch_size > 1:
                self._resize(len(part), now - began)
            if now - began >= slow or now >= due:
                return

    def _resize(self, count: int, seconds: float) -> None:
        affordable = int(count * _LONGEST_CALL / max(seconds, 1e-9))
        if count == self._size or seconds > _LONGEST_CALL:
            self._size = max(1, min(affordable, GROWTH * self._size, self.evaluator.batch_size))

    def pickled(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps(self))
        except Exception as error:
            raise InputError(
                f"The problem {self.problem.name!r} or the evaluator {self.evaluator.name!r} "
                f"cannot be sent to workers: {describe_exception(error)}. Open files, locks and "
                "connections belong in the evaluator's `prepare`, which runs on each worker."
            ) from error

    @staticmethod
    def received(payload: bytes) -> "Job":
        """Unpickle and prepare a job on a worker."""
        try:
            job: Job = cloudpickle.loads(payload)
            job.prepare()
        except RamsoptError:
            raise
        except Exception as error:
            cause = describe_exception(error)
            raise RamsoptError(f"A worker could not load the model: {cause}") from error
        return job
