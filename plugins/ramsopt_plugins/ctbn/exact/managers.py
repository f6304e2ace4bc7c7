"""The managers of the library OxiDD, which hold the nodes of decision diagrams."""

import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Built = TypeVar("Built")

FALSE_NODE = 0
TRUE_NODE = 1
NO_VARIABLE = -1

_MOST_CACHE_ENTRIES = 2**21
_MANY_NODES = 5000
_CHUNK = 2**16
_SHALLOW = 1000
"""The library recurses once for each variable. So many fit on any thread's stack."""
_STACK_BYTES = 2**27
"""Enough for a million variables. Only the part that is used takes memory."""


class Nodes(NamedTuple):
    """The nodes `FALSE_NODE` and `TRUE_NODE` come first, and are their own children.

    Attributes
    ----------
    root : int
    variables : ndarray of shape (n_nodes,)
        The number of the variable that each node asks about.
    children : ndarray of shape (n_nodes, 2)
        The next node where that variable is false, and where it is true.
    """

    root: int
    variables: NDArray[np.intp]
    children: NDArray[np.intp]


class Manager:
    """A manager of the library, as `library`, with a limit on the nodes that it may make."""

    def __init__(self, library_type: Any, variable_count: int, node_limit: int) -> None:
        self._node_limit = node_limit
        # With room to spare, the limit is met before the library collects garbage. It does that in
        # the background, so that otherwise timing could decide whether a network is refused.
        capacity = 2 * node_limit + 4 * variable_count
        with _small_pool_stack():
            self.library = library_type(capacity, min(node_limit, _MOST_CACHE_ENTRIES), 1)
        self.library.add_vars(variable_count)

    def check_size(self) -> None:
        """Raise `MemoryError` past the limit, as the library itself does when it is full."""
        library = self.library
        # The library's quick count lags by up to a chunk, and its exact count visits each variable.
        is_small = self._node_limit < _CHUNK
        count = library.num_inner_nodes() if is_small else library.approx_num_inner_nodes()
        if count > self._node_limit or library.gc_count():
            raise MemoryError


def as_arrays(root: Any, false: Any, true: Any) -> Nodes:
    """Number the nodes of one of the library's diagrams, with its root first after the two ends."""
    if root.node_count() > _MANY_NODES:
        with suppress(OSError):
            return _through_a_file(root)
    numbers = {false: FALSE_NODE, true: TRUE_NODE}
    inner_nodes = []

    def number_of(node: Any) -> int:
        next_number = len(numbers)
        number = numbers.setdefault(node, next_number)
        if number == next_number:
            inner_nodes.append(node)
        return number

    root_number = number_of(root)
    variables = [NO_VARIABLE, NO_VARIABLE]
    children = [FALSE_NODE, FALSE_NODE, TRUE_NODE, TRUE_NODE]
    # The list grows while the loop runs.
    for node in inner_nodes:
        high, low = node.cofactors()
        variables.append(node.node_var())
        children += (number_of(low), number_of(high))
    return Nodes(
        root_number, np.array(variables, np.intp), np.array(children, np.intp).reshape(-1, 2)
    )


def _through_a_file(root: Any) -> Nodes:
    """The library's only export in bulk is a file, in the format DDDMP."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram.dddmp")
        root.manager.export_dddmp(path, [root], ascii=True)
        header, body = path.read_text().removesuffix(".end\n").split(".nodes\n")
    fields = {key: values for key, *values in map(str.split, header.splitlines())}
    # The two ends come first. Any other line has a node, its variable's place, and its children.
    *ends, lines = body.split("\n", 2)
    rows = np.fromstring(lines, np.intp, sep=" ").reshape(-1, 4)[::-1]
    numbers = np.empty(len(rows) + 3, np.intp)
    for number, value, *_ in map(str.split, ends):
        numbers[int(number)] = TRUE_NODE if value == "T" else FALSE_NODE
    numbers[rows[:, 0]] = np.arange(len(rows)) + 2
    variables = np.array(fields[".ids"], np.intp)[rows[:, 1]]
    children = np.vstack([[FALSE_NODE] * 2, [TRUE_NODE] * 2, numbers[rows[:, [3, 2]]]])
    return Nodes(2, np.append([NO_VARIABLE] * 2, variables), children)


@contextmanager
def _small_pool_stack() -> Iterator[None]:
    """Each manager starts a thread that we leave idle. Its 1 GB would break a limit on memory."""
    if "OXIDD_STACK_SIZE" in os.environ:
        yield
        return
    os.environ["OXIDD_STACK_SIZE"] = str(2**21)
    try:
        yield
    finally:
        os.environ.pop("OXIDD_STACK_SIZE", None)


def with_enough_stack(build: Callable[[], Built], variable_count: int) -> Built:
    """An overflow in the library would kill the process, and Windows gives a stack of 2 MB."""
    if variable_count <= _SHALLOW:
        return build()
    outcome: Future[Built] = Future()

    def work() -> None:
        try:
            outcome.set_result(build())
        except BaseException as error:
            outcome.set_exception(error)

    usual_size = threading.stack_size(_STACK_BYTES)
    try:
        # As a daemon, so that after Ctrl-C the process does not wait for it.
        threading.Thread(target=work, daemon=True).start()
    finally:
        threading.stack_size(usual_size)
    return outcome.result()
