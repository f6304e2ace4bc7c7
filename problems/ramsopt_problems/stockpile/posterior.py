"""The posterior of P(pass at age a) = link(b0 + b1 a), by quadrature."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ramsopt import Column, Floats, InputError, Problem, TableSource
from ramsopt_problems.stockpile.evidence import Evidence
from ramsopt_problems.stockpile.options import Link, Prior

_CDF = {"probit": special.ndtr, "logit": special.expit}
_LOG_CDF = {"probit": special.log_ndtr, "logit": special.log_expit}
_NEGLIGIBLE = 30.0
"""Nodes whose log density is this far below the peak are dropped."""
_GRID_SIZES = (49, 97, 193, 385, 769)
_TOLERANCE = 1e-7
_CELLS_AT_ONCE = 2**21
_SAMPLE = 16_384
_EVEN_STRIDES = (0.7548776662466927, 0.5698402909980532)
"""Powers of the plastic number. Their multiples fill the unit square evenly."""
_FEWEST_DRAWS = 100
_MANY_AGES = 1000
_POOLING = 0.005
"""The most that b0 + b1 a changes between pooled ages. The error is of the order of its square."""

LogDensity = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Posterior:
    """Weighted nodes, each an intercept and a slope."""

    nodes: Floats
    weights: Floats
    link: Link
    notes: list[str] = field(default_factory=list)
    cell: Floats | None = None
    """The two edges of a grid's cell. None where the nodes are draws."""

    @property
    def mean(self) -> Floats:
        return self.weights @ self.nodes

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.weights @ (self.nodes - self.mean) ** 2)

    def reliability(self, ages: Floats, nodes: slice = slice(None)) -> Floats:
        """The chance of passing, with a row per age and a column per node."""
        intercept, slope = self.nodes[nodes].T
        return np.asarray(_CDF[self.link](intercept + np.outer(ages, slope)))

    def sample(self) -> "Posterior":
        """Equally likely nodes, for quantiles, which a grid's own nodes would give in steps."""
        steps = np.arange(min(_SAMPLE, len(self.nodes)) if self.cell is None else _SAMPLE)
        nodes = self.nodes[np.searchsorted(self.weights.cumsum(), (steps + 0.5) / len(steps))]
        if self.cell is not None:
            nodes = nodes + (np.outer(steps, _EVEN_STRIDES) % 1 - 0.5) @ self.cell
        return Posterior(nodes, np.full(len(nodes), 1 / len(nodes)), self.link)


def read_draws(problem: Problem, source: TableSource, link: Link) -> Posterior:
    """A posterior that the user has sampled elsewhere."""
    table = problem.read_table(
        source,
        [
            Column("weight", refused="Each draw weighs the same. Resample them", harmless=(1,)),
            Column("intercept", aliases=("b0", "beta0")),
            Column("slope", aliases=("b1", "beta1"), dimension="rate"),
        ],
    )
    notes = []
    if len(table) < _FEWEST_DRAWS:
        notes.append(f"{table.name}: {len(table)} draws are too few to measure uncertainty well.")
    nodes = np.column_stack([table["intercept"], table["slope"]])
    return Posterior(nodes, np.full(len(nodes), 1 / len(nodes)), link, notes)


def fit_posterior(evidence: Evidence, link: Link, prior: Prior | None) -> Posterior:
    """The trapezoid rule along the posterior's own axes, refined until it stops changing."""
    if prior is None:
        _require_overlap(evidence)
    log_density = _log_density(evidence, link, prior)
    centre, axes = _laplace(evidence, link, prior, log_density)
    if len(evidence.ages) > _MANY_AGES:
        steepest = abs(centre[1]) + 8 * np.linalg.norm(axes[1])
        log_density = _log_density(_pooled(evidence, _POOLING / steepest), link, prior)
    # The peak's curvature misjudges a skewed posterior, so a first pass finds its true axes.
    for _ in range(2):
        nodes, weights, _ = _quadrature(log_density, centre, axes, _GRID_SIZES[0])
        centre = weights @ nodes
        local = np.linalg.solve(axes, (nodes - centre).T)
        axes = axes @ np.linalg.cholesky((local * weights) @ local.T + 1e-4 * np.eye(2))
    probes = np.linspace(0, 2 * evidence.ages.max(), 9)
    previous = None
    for size in _GRID_SIZES:
        nodes, weights, cell = _quadrature(log_density, centre, axes, size)
        posterior = Posterior(nodes, weights, link, cell=cell)
        chances = posterior.reliability(probes)
        moments = np.concatenate([chances @ posterior.weights, chances**2 @ posterior.weights])
        change = np.inf if previous is None else abs(moments - previous).max()
        if change < _TOLERANCE:
            return posterior
        previous = moments
    posterior.notes.append(
        f"The tests leave the curve so open that its figures are good to only about {change:.0e}. "
        "A tighter prior would help."
    )
    return posterior


def _pooled(evidence: Evidence, step: float) -> Evidence:
    """Each test split between the two nearest multiples of `step`, if that leaves fewer ages."""
    below, part = np.divmod(evidence.ages / step, 1)
    knots, index = np.unique(np.concatenate([below, below + 1]), return_inverse=True)
    passed, failed = (
        np.bincount(index, np.concatenate([counts * (1 - part), counts * part])).astype(float)
        for counts in (evidence.passed, evidence.failed)
    )
    return Evidence(knots * step, passed, failed) if 2 * len(knots) < len(part) else evidence


def _require_overlap(evidence: Evidence) -> None:
    """A flat prior gives a proper posterior just when passes and failures overlap in age."""
    passes, failures = (evidence.ages[n > 0] for n in (evidence.passed, evidence.failed))
    if not len(failures) or not len(passes):
        cause = f"they hold no {'passes' if len(failures) else 'failures'}"
    elif len(evidence.ages) == 1:
        cause = "they are all at one age"
    elif passes.max() <= failures.min() or failures.max() <= passes.min():
        cause = "age separates the passes from the failures perfectly"
    else:
        return
    raise InputError(
        f"The tests cannot support a flat prior: {cause}. Give a normal prior on the intercept "
        "and slope under [problem], such as prior = { mean = [0, 0], sd = [5, 0.1] }."
    )


def _log_density(evidence: Evidence, link: Link, prior: Prior | None) -> LogDensity:
    ages, signs, counts = _signed(evidence)
    step = max(1, _CELLS_AT_ONCE // len(ages))

    def log_density(nodes: Floats) -> Floats:
        parts = (nodes[start : start + step] for start in range(0, len(nodes), step))
        total = np.concatenate(
            [_LOG_CDF[link](signs * (part[:, :1] + part[:, 1:] * ages)) @ counts for part in parts]
        )
        if prior:
            total -= 0.5 * (((nodes - prior.mean) / prior.sd) ** 2).sum(axis=1)
        return np.asarray(total)

    return log_density


def _signed(evidence: Evidence) -> tuple[Floats, Floats, Floats]:
    """Ages, +1 for passes or -1 for failures, and counts."""
    counts = np.concatenate([evidence.passed, evidence.failed])
    signs = np.repeat([1.0, -1.0], len(evidence.ages))
    return np.tile(evidence.ages, 2)[counts > 0], signs[counts > 0], counts[counts > 0]


def _laplace(
    evidence: Evidence, link: Link, prior: Prior | None, log_density: LogDensity
) -> tuple[Floats, Floats]:
    """The peak, by damped Newton steps, and axes that make its curvature round."""
    ages, signs, counts = _signed(evidence)
    # Work on standardized ages, so that years and hours are conditioned alike.
    middle, spread = ages.mean(), ages.std() or (1 / prior.sd[1] if prior else 1)
    basis = np.array([[1, -middle / spread], [0, 1 / spread]])
    design = np.column_stack([np.ones(len(ages)), (ages - middle) / spread])
    precision = np.diag(np.array(prior.sd) ** -2.0 if prior else np.zeros(2))
    anchor = np.array(prior.mean if prior else (0, 0), float)
    peak = np.zeros(2)
    for _ in range(200):
        z = signs * (peak[0] + peak[1] * ages)
        if link == "probit":
            slope = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
            bend = slope * (z + slope)
        else:
            slope = special.expit(-z)
            bend = slope * special.expit(z)
        gradient = design.T @ (counts * signs * slope) - basis.T @ precision @ (peak - anchor)
        hessian = (design.T * counts * bend) @ design + basis.T @ precision @ basis
        newton = np.linalg.solve(hessian, gradient)
        if gradient @ newton < 1e-8:
            break
        trials = peak + np.outer(0.5 ** np.arange(30), basis @ newton)
        peak = trials[log_density(trials).argmax()]
    return peak, basis @ np.linalg.cholesky(np.linalg.inv(hessian))


def _quadrature(
    log_density: LogDensity, centre: Floats, axes: Floats, size: int
) -> tuple[Floats, Floats, Floats]:
    """A grid whose sides have each moved out until the density is negligible; and its cell."""
    reach = np.array([[-8.0, 8.0], [-8.0, 8.0]])
    floor = log_density(centre[None])[0] - _NEGLIGIBLE
    while True:
        lines = [np.linspace(low, high, size) for low, high in reach]
        nodes = centre + np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1) @ axes.T
        sides = [nodes[0], nodes[-1], nodes[:, 0], nodes[:, -1]]
        short = np.array([log_density(side).max() > floor for side in sides]).reshape(2, 2)
        if not short.any():
            break
        reach[short] *= 1.25
    cell = np.array([nodes[1, 0], nodes[0, 1]]) - nodes[0, 0]
    nodes = nodes.reshape(-1, 2)
    logs = log_density(nodes)
    kept = logs > logs.max() - _NEGLIGIBLE
    weights = np.exp(logs[kept] - logs.max())
    return nodes[kept], weights / weights.sum(), cell
