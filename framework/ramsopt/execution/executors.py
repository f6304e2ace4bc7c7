"""Workers that belong to someone else: a `concurrent.futures.Executor`, or a Dask cluster."""

import threading
import time
import uuid
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any, cast

from ramsopt.errors import InputError, RamsoptError, describe_exception
from ramsopt.execution.job import SLOW, Job, Reply
from ramsopt.execution.parallel import WorkerLost
from ramsopt.execution.processes import cores
from ramsopt.spaces import Batch

_SLOW_AT_A_DISTANCE = 10 * SLOW
_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 15
_UNSTAFFED_SECONDS = 600
_KEPT_JOBS = 4

_payloads: dict[str, bytes] = {}
"""On a worker: the latest jobs that it was sent."""
_thread = threading.local()


def _work(token: str, payload: bytes | None, chunk: Batch) -> Reply | None:
    """Runs on a worker. None asks for the payload, so that each process is sent it only once."""
    if payload is not None:
        _payloads[token] = payload
        for old in list(_payloads)[:-_KEPT_JOBS]:
            _payloads.pop(old, None)
    if getattr(_thread, "token", None) != token:
        if (payload := payload or _payloads.get(token)) is None:
            return None
        from threadpoolctl import threadpool_limits

        # A copy for each thread, as evaluators need not be safe to share.
        _thread.job, _thread.token = Job.received(payload), token
        threadpool_limits(1)
    return cast(Job, _thread.job).reply(chunk, _SLOW_AT_A_DISTANCE)


class ExecutorPool:
    isolated = False

    def __init__(self, job: Job, executor: Executor, workers: int | None) -> None:
        self._job, self._executor, self._token = job, executor, uuid.uuid4().hex
        self._workers: int = workers or getattr(executor, "_max_workers", 0) or cores()
        self._payload = None if isinstance(executor, ThreadPoolExecutor) else job.pickled()

    def capacity(self) -> int:
        return self._workers

    def submit(self, chunk: Batch) -> Future[Reply]:
        if (payload := self._payload) is None:
            return self._executor.submit(self._job.reply, chunk, _SLOW_AT_A_DISTANCE)
        outcome: Future[Reply] = Future()

        def send(sent: bytes | None) -> None:
            try:
                future = self._executor.submit(_work, self._token, sent, chunk)
            except Exception as error:
                outcome.set_exception(self._explain(error))
            else:
                future.add_done_callback(settle)

        def settle(future: Future[Reply | None]) -> None:
            if outcome.cancelled():
                return
            try:
                reply = future.result()
            except (Exception, CancelledError, KeyboardInterrupt) as error:
                outcome.set_exception(self._explain(error))
            else:
                if reply is None:
                    # Not from this callback, which runs in the executor's own machinery.
                    threading.Thread(target=send, args=(payload,), daemon=True).start()
                else:
                    outcome.set_result(reply)

        send(None)
        return outcome

    def _explain(self, error: BaseException) -> BaseException:
        if isinstance(error, RamsoptError | KeyboardInterrupt):
            return error
        advice = " Local `workers` are replaced when they die." * isinstance(error, BrokenExecutor)
        return RamsoptError(
            f"The workers can no longer be used: {describe_exception(error)}{advice}"
        )


class DaskPool(ExecutorPool):
    def __init__(self, job: Job, client: Any) -> None:
        super().__init__(job, client.get_executor(pure=False), None)
        self._client, self._last_staffed = client, time.monotonic()

    def capacity(self) -> int:
        try:
            threads = list(self._client.nthreads().values())
        except Exception as error:
            raise self._explain(error) from error
        if threads:
            self._last_staffed = time.monotonic()
        elif time.monotonic() - self._last_staffed > _UNSTAFFED_SECONDS:
            raise RamsoptError(
                f"The Dask cluster has had no workers for {_UNSTAFFED_SECONDS // 60} minutes. "
                "Start some, and run the same command again."
            )
        self.isolated = max(threads, default=1) == 1
        return int(sum(threads)) or 1

    def _explain(self, error: BaseException) -> BaseException:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            # Dask says this only after several workers have died with the chunk.
            return WorkerLost("Dask gave it up", proven=self.isolated)
        return super()._explain(error)


def connect(address: str) -> Any:
    """A Dask client for a scheduler that has at least one worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'execution.scheduler needs Dask. Install the extra: pip install ".[dask]" in a clone.'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise RamsoptError(
            f"Cannot reach a Dask scheduler at {address}: {describe_exception(error)}. "
            "Start one as docs/long-runs.md shows, or correct execution.scheduler."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise RamsoptError(
            f"The Dask scheduler at {address} has no workers. Start one as docs/long-runs.md shows."
        ) from None
    return client
