"""Opens a tree's file, and tells its format from its content."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ramsopt import InputError, Units
from ramsopt_plugins.fault_tree.galileo.reader import read_galileo
from ramsopt_plugins.fault_tree.open_psa.reader import read_open_psa
from ramsopt_plugins.fault_tree.text import read_text
from ramsopt_plugins.fault_tree.tree import FaultTree


def read_fault_tree(
    path: str | Path | Sequence[str | Path],
    units: Units | None = None,
    draw: Callable[[str], float | None] | None = None,
) -> FaultTree:
    """Read an Open-PSA or a Galileo file.

    Parameters
    ----------
    path : str or Path, or a sequence of them
        The file, whose content tells its format, or the files of one Open-PSA model.
    units : Units, optional
        Open-PSA rates that state a unit are converted to its unit of time. By default that is the
        first unit in the file, and any other is refused.
    draw : callable, optional
        It gets the name of each random deviate, and gives the quantile to take, above 0 and below
        1. Where it gives None, and by default, the deviate has its mean.

    Returns
    -------
    FaultTree

    Raises
    ------
    InputError
        If the file cannot be read or is too large. Also for each error in it, and each feature
        that is not supported, which the message names with its line.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from ramsopt_plugins.fault_tree import read_fault_tree
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "pumps.dft")
    ...     _ = path.write_text("toplevel pumps; pumps csp a b; a lambda=0.5; b lambda=0.2;")
    ...     tree = read_fault_tree(path)
    >>> tree.gates["pumps"].inputs
    ('a', 'b')
    >>> tree.events["b"].failure_rate
    0.2
    """
    paths = [Path(each) for each in ([path] if isinstance(path, str | PathLike) else path)]
    if not paths:
        raise InputError("A fault tree needs at least one file.")
    texts = []
    notes = []
    for each in paths:
        text, file_notes = read_text(each)
        texts.append(text)
        notes += file_notes
        if text.lstrip().startswith("<"):
            continue
        if len(paths) > 1:
            raise InputError(
                f"{each.name} is not XML. Only Open-PSA models can have several files."
            )
        return replace(read_galileo(text, each.name, notes), files=paths)
    return read_open_psa(paths, texts, notes, units or Units(), draw)
