"""Sampled times to failure, and what they say about the true ones."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ramsopt import Floats, InputError
from ramsopt_plugins.shortest_path.graph import DegradationGraph, check_risk
from ramsopt_plugins.shortest_path.trees import check_samples, sample_trees

Rule: TypeAlias = Literal["shortest-path", "quickest-next"]
_WALKS_AT_ONCE = 1024
_DRAWS_PER_WALK = 10_000


class Estimate(NamedTuple):
    value: float
    stderr: float


@dataclass(frozen=True)
class Sample:
    """Independent times to failure, in rising order."""

    times: Floats

    def mean(self) -> Estimate:
        spread = self.times.std(ddof=1) / math.sqrt(len(self.times))
        return Estimate(float(self.times.mean()), float(spread))

    def quantile(self, risk: float) -> Estimate:
        """Its standard error comes from the times two binomial deviations to each side."""
        check_risk(risk)
        count = len(self.times)
        deviation = math.sqrt(count * risk * (1 - risk))
        centre = np.clip((count + 1) * risk - 1, 0, count - 1)
        low = max(math.floor(centre - 2 * deviation), 0)
        high = min(math.ceil(centre + 2 * deviation), count - 1)
        near = self.times[low : high + 1]
        value = np.interp(centre - low, np.arange(len(near)), near)
        return Estimate(float(value), float((near[-1] - near[0]) / (high - low) * deviation))

    def survival(self, times: ArrayLike) -> Floats:
        """The share of the sample that outlasts each of `times`."""
        return np.asarray(1 - np.searchsorted(self.times, times, "right") / len(self.times))

    def survival_below(self, times: ArrayLike, confidence: float = 0.95) -> Floats:
        """A lower bound on the chance of survival, at `confidence` for each time alone."""
        count = len(self.times)
        return share_below(np.rint(self.survival(times) * count), count, confidence)

    def survival_above(self, times: ArrayLike, confidence: float = 0.95) -> Floats:
        """The same from above."""
        count = len(self.times)
        return 1 - share_below(np.rint((1 - self.survival(times)) * count), count, confidence)

    def quantile_below(self, risk: float, confidence: float = 0.95) -> float:
        """An order statistic below the quantile at `confidence`, or 0 if the sample has none."""
        check_risk(risk)
        rank = order_rank(len(self.times), risk, confidence)
        return float(self.times[rank - 1]) if rank else 0.0

    def quantile_above(self, risk: float, confidence: float = 0.95) -> float:
        """The same from above; infinite if the sample has none."""
        check_risk(risk)
        rank = order_rank(len(self.times), 1 - risk, confidence)
        return float(self.times[-rank]) if rank else math.inf

    def mean_below(self, confidence: float = 0.95) -> float:
        """A bound on the mean that holds at `confidence` for any times and any sample size.

        The product of 1 + bet * (z / m - 1) has expectation 1 at the true mean m, so Markov's
        inequality limits it. Fan's inequality bounds its logarithm by a quadratic in 1 / m.
        """
        count, mean = len(self.times), float(self.times.mean())
        evidence = -math.log1p(-confidence) / count
        bet = min(0.5, 2 * math.sqrt(evidence))
        penalty = -math.log1p(-bet) - bet
        square = penalty * float(np.mean((self.times / mean) ** 2))
        linear, constant = bet + 2 * penalty, bet + penalty + evidence
        room = linear**2 - 4 * square * constant
        return mean * (linear + math.sqrt(room)) / (2 * constant) if room >= 0 else 0.0


@dataclass(frozen=True)
class Simulation(Sample):
    critical: Floats
    """For each edge, the share of the samples whose way to failure takes it."""


def simulate(
    graph: DegradationGraph, samples: int = 100_000, seed: int = 1, rule: Rule = "shortest-path"
) -> Simulation:
    """Sample the time to failure: the shortest path, or a walk by the quickest next transition."""
    from ramsopt_plugins.shortest_path.kernels import count_paths, walk

    check_samples(samples)
    check_rule(graph, rule)
    times, counts = np.zeros(samples), np.zeros(len(graph.edges), np.int64)
    if rule == "shortest-path":
        done = 0
        for distance, via in sample_trees(graph, samples, seed):
            count_paths(graph.tails, via, counts)
            times[done : done + via.shape[1]] = distance[-1]
            done += via.shape[1]
    else:
        rng = np.random.default_rng(seed)
        first = np.searchsorted(graph.tails, np.arange(len(graph.states) + 1))
        allowed = _WALKS_AT_ONCE * (_DRAWS_PER_WALK + len(counts))
        for done in range(0, samples, _WALKS_AT_ONCE):
            part = times[done : done + _WALKS_AT_ONCE]
            keys = rng.integers(2**64, size=len(part), dtype=np.uint64)
            if not walk(
                first, graph.heads, graph.scale, 1 / graph.shape, keys, part, counts, allowed
            ):
                raise InputError(
                    f"Under the rule 'quickest-next' the system circles too long to be sampled "
                    f"(over {_DRAWS_PER_WALK:,} draws a failure). Merge the states of fast cycles, "
                    "or use the rule 'shortest-path'."
                )
    times.sort()
    return Simulation(times, counts / samples)


def check_rule(graph: DegradationGraph, rule: str) -> None:
    if rule not in ("shortest-path", "quickest-next"):
        raise InputError(f"The rule must be 'shortest-path' or 'quickest-next', got {rule!r}.")
    if rule == "quickest-next" and graph.dead_ends:
        raise InputError(
            f"Under the rule 'quickest-next' the system can end in {graph.dead_ends[0]!r} and "
            "never fail. Give that state a way to failure, or use the rule 'shortest-path'."
        )


def order_rank(count: int, risk: float, confidence: float) -> int:
    """The largest k such that, at `confidence`, k of `count` samples fall below the quantile."""
    from scipy.special import bdtrc

    low, high = 0, count
    while low < high:
        middle = (low + high + 1) // 2
        if bdtrc(middle - 1, count, risk) >= confidence:
            low = middle
        else:
            high = middle - 1
    return low


def share_below(hits: ArrayLike, count: int, confidence: float) -> Floats:
    """Clopper and Pearson's lower bound on a probability that came up `hits` times of `count`."""
    from scipy.special import betaincinv

    hits = np.asarray(hits)
    return np.where(hits > 0, betaincinv(np.maximum(hits, 1), count - hits + 1, 1 - confidence), 0)
