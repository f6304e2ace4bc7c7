"""What a problem offers to have its designs put together from independent modules."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeAlias, runtime_checkable

from ramsopt import Batch, Floats, Row


@dataclass(frozen=True)
class Module:
    """A part of a design that is chosen, and that fails, independently of the rest.

    Attributes
    ----------
    columns : sequence of int
        The columns of the space's row that this module decides. It may have none, and one option.
        A column that no module decides must not matter, and keeps the baseline's value.
    options : ndarray of shape (n_options, len(columns))
        The values of those columns in each option.
    sums : mapping of str to ndarray of shape (n_options,)
        What each option adds to each sum. A missing key adds nothing.
    up, down : mapping of str to ndarray of shape (n_options, n_points)
        The probabilities that it is up, and that it is down. Both are given, to keep their digits.
        With a missing key, the module has no effect on that product.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt_plugins.modules import Module
    >>> fans = np.array([[1], [2], [3]])
    >>> down = 0.1**fans
    >>> module = Module([0], fans, {"cost": 40.0 * fans[:, 0]}, {"top": 1 - down}, {"top": down})
    >>> module.sums["cost"].tolist()
    [40.0, 80.0, 120.0]
    """

    columns: Sequence[int]
    options: Batch
    sums: Mapping[str, Floats] = field(default_factory=dict)
    up: Mapping[str, Floats] = field(default_factory=dict)
    down: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Series:
    """Up while all of its children are up.

    Attributes
    ----------
    children : sequence of Module, Series or Parallel

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt_plugins.modules import Module, Series
    >>> len(Series([Module([column], np.array([[0], [1]])) for column in range(3)]).children)
    3
    """

    children: Sequence[Node]


@dataclass(frozen=True)
class Parallel:
    """Down while all of its children are down.

    Attributes
    ----------
    children : sequence of Module, Series or Parallel

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt_plugins.modules import Module, Parallel
    >>> len(Parallel([Module([column], np.array([[0], [1]])) for column in range(2)]).children)
    2
    """

    children: Sequence[Node]


Node: TypeAlias = Module | Series | Parallel


@dataclass(frozen=True)
class Sum:
    """A metric that adds up over all modules, such as a cost.

    Attributes
    ----------
    key : str
        In `Module.sums`.
    constant : float, default 0
        What every design has besides.

    Examples
    --------
    >>> from ramsopt_plugins.modules import Sum
    >>> Sum("cost", constant=500).key
    'cost'
    """

    key: str
    constant: float = 0.0


@dataclass(frozen=True)
class Ratio:
    """A metric that is one sum over another, and 1 where both sums are 0.

    Attributes
    ----------
    numerator, denominator : str
        Keys in `Module.sums`. No option's denominator is negative, and where it is 0, so is the
        numerator.

    Examples
    --------
    >>> from ramsopt_plugins.modules import Ratio
    >>> Ratio("quick repairs", "repairs").denominator
    'repairs'
    """

    numerator: str
    denominator: str


@dataclass(frozen=True)
class Product:
    """A metric that is the weighted sum, over some points, of the probability that the root is up.

    The points may be the times of a quadrature rule, or sites.

    Attributes
    ----------
    key : str
        In `Module.up` and `Module.down`. Several products may share one.
    weights : sequence of float, of length n_points
        None is negative. A point with a weight of 0 costs no time.
    complement : bool, default False
        Take the probability that the root is down.

    Examples
    --------
    >>> from ramsopt_plugins.modules import Product
    >>> Product("top", weights=[0.5, 0.5]).complement
    False
    """

    key: str
    weights: Sequence[float] | Floats = (1.0,)
    complement: bool = False


@dataclass(frozen=True)
class Least:
    """A metric that is the smallest of several, such as the availability at the worst site.

    Attributes
    ----------
    parts : sequence of Sum or Product

    Examples
    --------
    >>> from ramsopt_plugins.modules import Least, Product
    >>> len(Least([Product("top", [1, 0]), Product("top", [0, 1])]).parts)
    2
    """

    parts: Sequence[Sum | Product]


Form: TypeAlias = Sum | Ratio | Product | Least


@dataclass(frozen=True)
class Cheapest:
    """The option of each module that is cheapest at some prices. See `Decomposition.cheapest`.

    Attributes
    ----------
    row : ndarray of shape (width,)
        The design that takes all of these options.
    sums : mapping of str to ndarray of shape (n_modules,)
    up, down : mapping of str to ndarray of shape (n_modules, n_points)
        As in `Module`, with one row for each child of the root.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt_plugins.modules import Cheapest
    >>> Cheapest(np.array([2, 0]), {"cost": np.array([80.0, 0.0])}).row.tolist()
    [2, 0]
    """

    row: Row
    sums: Mapping[str, Floats] = field(default_factory=dict)
    up: Mapping[str, Floats] = field(default_factory=dict)
    down: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Decomposition:
    """A tree of independent modules, and how each metric follows from it.

    Attributes
    ----------
    root : Series, Parallel or Module
    metrics : mapping of str to Sum, Ratio, Product or Least
    accuracy : float, default 1e-10
        The relative error of these figures against the evaluator's.
    seconds : float, default 1e-3
        Roughly what the evaluator takes for one design. It decides how large a front is put
        forward when the study sets no budget.
    listing : {"all", "efficient", "some"}, default "all"
        Which options the modules list. With "efficient", any option that is left out is matched
        or beaten by a listed one, in the direction of each metric that was asked for and at every
        point. With "some", nothing is proved or bounded except through `cheapest`.
    cheapest : callable, optional
        For options that are too many to list, where the root is a `Series` of modules. It takes
        `prices`, a number for each key of `sums`, and `rewards`, an array of shape (n_points,) for
        each key of `up`. For each module it finds the option, listed or not, with the least
        ``sum(prices[key] * sums[key]) - sum(rewards[key] @ log(up[key]))``, and returns them as a
        `Cheapest`. A key that is not given has the price 0. No price or reward goes against the
        direction of its metric, but any may be 0. It may be called up to some thousand times.
    tie_breaks : mapping of str to str, optional
        For a metric, a key of `sums`. Where that metric is the only objective, the least such sum
        decides between designs that tie. A baseline that ties with the best is kept.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt_plugins.modules import Decomposition, Module, Series, Sum
    >>> pump = Module([0], np.array([[0], [1]]), {"cost": np.array([900.0, 1400.0])})
    >>> Decomposition(Series([pump]), {"cost": Sum("cost")}).listing
    'all'
    """

    root: Node
    metrics: Mapping[str, Form]
    accuracy: float = 1e-10
    seconds: float = 1e-3
    listing: Literal["all", "efficient", "some"] = "all"
    cheapest: Callable[[Mapping[str, float], Mapping[str, Floats]], Cheapest] | None = None
    tie_breaks: Mapping[str, str] = field(default_factory=dict)


@runtime_checkable
class HasModules(Protocol):
    """A problem that the optimizer `modules` can search."""

    def why_not_modular(self, metrics: Sequence[str]) -> str | None:
        """Say why these metrics do not split into modules. It must be quick.

        Parameters
        ----------
        metrics : sequence of str
            The study's objectives, and the metrics that it limits.

        Returns
        -------
        str or None
            A clause such as "two components share a crew", or None if they split.
        """

    def modules(self, metrics: Sequence[str]) -> Decomposition:
        """Split these metrics into modules. It is called once in a run, and may take time.

        Parameters
        ----------
        metrics : sequence of str
            As for `why_not_modular`, which has accepted them.

        Returns
        -------
        Decomposition
        """
