"""Makes SIGTERM stop a run as Ctrl-C does, and lets nothing cut its saving short."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


@contextmanager
def _handled(handler: Callable[[int, Any], object]) -> Iterator[None]:
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    earlier = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, old in earlier.items():
            signal.signal(number, old)


def stoppable() -> AbstractContextManager[None]:
    return _handled(signal.default_int_handler)


def unstoppable() -> AbstractContextManager[None]:
    return _handled(lambda *_: None)
