"""Kriging with the kernel 1 / (1 + distance), whose weights maximize the marginal likelihood."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from ramsopt import Batch, Floats
from ramsopt_plugins.gaussian_process.distances import distances, weight_gradient
from ramsopt_plugins.gaussian_process.features import Features

# Priors on the logarithms of the overall scale of distances, and of the noise relative to it.
_SCALE_MEAN, _SCALE_SPREAD = -1.5, 1.5
_NOISE_MEAN, _NOISE_SPREAD = -7.0, 3.0
_JITTER = 1e-11
_LARGEST_EXPONENT = 12.0
_WARP_PENALTY, _FEWEST_LEVELS = 2.0, 5
_SHIFTS = (1.0, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6, 1e-9)


@dataclass(frozen=True)
class Warp:
    """log(loss - lowest + shift) for losses scaled from 0 to 1. An infinite shift does nothing."""

    shift: float

    def apply(self, scaled: Floats) -> Floats:
        return scaled if self.shift == math.inf else np.log1p(scaled / self.shift)

    def log_jacobian(self, scaled: Floats) -> float:
        # The lowest loss is 0 by construction, and would reward any small shift.
        return 0.0 if self.shift == math.inf else -np.log(np.sort(scaled)[1:] + self.shift).sum()

    def undo(self, mean: Floats, stdev: Floats) -> tuple[Floats, Floats]:
        """The median, and the spread to first order. Linear below the lowest loss."""
        if self.shift == math.inf:
            return mean, stdev
        slope = self.shift * np.exp(np.clip(mean, 0, 50))
        return slope - self.shift + self.shift * np.minimum(mean, 0), slope * stdev


class Model:
    """The mean and the variance are estimated in closed form, and the rest by L-BFGS."""

    def __init__(self, features: Features) -> None:
        self.features = features
        self.parameters = np.zeros(2 + features.effects.shape[1])
        self.warp = Warp(math.inf)

    def learn(self, batch: Batch, scaled: Floats, steps: int) -> None:
        """Take in the data, and improve the parameters by about `steps` steps."""
        self._rows, self._scaled = self.features.encode(batch), scaled
        self._known = np.ascontiguousarray(self._rows.T)
        self._warps = _warps(scaled)
        if steps:
            # Rough curvatures, without which the shared effects would hold back the others.
            shared = self.features.effects.power(2).T @ self.features.shares
            pace = 1 / np.sqrt(1 + len(batch) / 4 * np.concatenate([[0.3, 0.3], shared]))

            def objective(point: Floats) -> tuple[float, Floats]:
                value, gradient = self.cost(point * pace)
                return value, gradient * pace

            limits = {"maxfun": steps, "maxiter": steps, "maxls": 5, "ftol": 1e-5}
            start = self.parameters / pace
            found = minimize(objective, start, jac=True, method="L-BFGS-B", options=limits)
            self.parameters = found.x * pace
        self._condition(self.parameters)

    def _condition(self, parameters: Floats) -> float:
        """Solve for these parameters and the likeliest warp. Gives minus the log likelihood."""
        features, count = self.features, len(self._scaled)
        scale = _SCALE_MEAN + _SCALE_SPREAD * parameters[0]
        exponents = scale + features.effects @ parameters[2:]
        self.weights = np.exp(features.base + np.minimum(exponents, _LARGEST_EXPONENT))
        noise = scale + _NOISE_MEAN + _NOISE_SPREAD * parameters[1]
        self._noise = math.exp(min(noise, _LARGEST_EXPONENT))
        self._kernel = self._similarity(self._rows, self._known, own=True)
        jitter, failed = _JITTER, True
        while failed:
            self.nugget = self._noise + jitter
            factor, failed = lapack.dpotrf(self._kernel + self.nugget * np.eye(count), lower=True)
            jitter *= 100
        self._whiten = lapack.dtrtri(factor, lower=True)[0]
        self._ones = self._whiten.sum(axis=1)
        self._mass = self._ones @ self._ones
        fits = []
        for warp in self._warps:
            white = self._whiten @ warp.apply(self._scaled)
            level = white @ self._ones / self._mass
            white -= level * self._ones
            variance = max(white @ white / max(count - 1, 1), 1e-30)
            cost = (count - 1) / 2 * math.log(variance) - warp.log_jacobian(self._scaled)
            fits.append(
                (cost + _WARP_PENALTY * (warp.shift < math.inf), warp, level, white, variance)
            )
        cost, self.warp, self._level, self._white, self._variance = min(fits, key=lambda f: f[0])
        return float(cost + np.log(factor.diagonal()).sum() + math.log(self._mass) / 2)

    def cost(self, parameters: Floats) -> tuple[float, Floats]:
        """Minus the log of the restricted likelihood times the prior, with its gradient."""
        value = self._condition(parameters) + float(parameters @ parameters) / 2
        pull = self._whiten.T @ self._white / math.sqrt(self._variance)
        slope = (self._precision() - np.outer(pull, pull)) / 2
        by_noise = self._noise * slope.trace()
        slope *= self._kernel**2
        by_weight = -2 * self.weights * weight_gradient(slope, self._known, self.features.measures)
        overall = [_SCALE_SPREAD * (by_weight.sum() + by_noise), _NOISE_SPREAD * by_noise]
        return value, parameters + np.concatenate([overall, self.features.effects.T @ by_weight])

    def _precision(self) -> Floats:
        """The inverse of the kernel matrix, with the constant mean projected out."""
        spread = self._whiten.T @ self._ones
        return np.asarray(self._whiten.T @ self._whiten - np.outer(spread, spread / self._mass))

    def _similarity(self, rows: Batch, known: Batch, own: bool = False) -> Floats:
        found = distances(rows, known, self.weights, self.features.measures, own)
        found += 1
        return np.reciprocal(found, out=found)

    def _project(self, rows: Batch) -> tuple[Floats, Floats]:
        similar = self._similarity(rows, self._known).T
        white = blas.dtrmm(1.0, self._whiten, similar, lower=True, overwrite_b=True)
        return white, (1 - self._ones @ white) / math.sqrt(self._mass)

    def predict(self, batch: Batch) -> tuple[Floats, Floats]:
        white, drift = self._project(self.features.encode(batch))
        left = np.maximum(1 - np.einsum("ij,ij->j", white, white) + drift**2, 0) + self.nugget
        return self.warp.undo(self._level + self._white @ white, np.sqrt(self._variance * left))

    def correlation(self, batch: Batch) -> Floats:
        rows = self.features.encode(batch)
        white, drift = self._project(rows)
        prior = self._similarity(rows, np.ascontiguousarray(rows.T))
        covariance = prior - white.T @ white + np.outer(drift, drift)
        variances = np.maximum(covariance.diagonal(), 0) + self.nugget
        np.fill_diagonal(covariance, variances)
        return np.asarray(np.clip(covariance / np.sqrt(np.outer(variances, variances)), -1, 1))


def _warps(scaled: Floats) -> list[Warp]:
    """Ties reward a warp without end, so few levels get none, and shifts have a floor."""
    if len(np.unique(scaled)) < _FEWEST_LEVELS:
        return [Warp(math.inf)]
    floor = np.median(scaled[scaled > 0]) / 30
    return [Warp(shift) for shift in (math.inf, *_SHIFTS) if shift >= floor]
