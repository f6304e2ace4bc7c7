"""A convex quadratic program, as a least-distance problem.

To minimize d' H d / 2 + g' d subject to A d <= b, let H = L L' and z = L' d + inv(L) g. Then z is
the shortest vector that meets the constraints, which non-negative least squares finds. H has shape
(n, n), and A has shape (constraints, n).
"""

import numpy as np
from scipy.optimize import nnls

from ramsopt import Floats

_INFEASIBLE = 1e-10


def solve_quadratic_program(
    hessian: Floats, gradient: Floats, normals: Floats, room: Floats
) -> tuple[Floats, Floats] | None:
    """The step and the constraints' multipliers, or None if no step can be found."""
    try:
        inverse = np.linalg.inv(np.linalg.cholesky(hessian))
        shift = inverse @ gradient
        rotated = inverse @ normals.T
        lengths = np.linalg.norm(rotated, axis=0)
        lengths[lengths == 0] = 1
        needed = -(room + shift @ rotated) / lengths
        scale = needed.max()
        if scale <= 0:
            return -inverse.T @ shift, np.zeros(len(room))
        system = np.vstack([-rotated / lengths, needed / scale])
        target = np.append(np.zeros(len(gradient)), 1)
        weights = nnls(system, target)[0]
    except (np.linalg.LinAlgError, RuntimeError, ValueError):
        return None
    slack = 1 - system[-1] @ weights
    if slack < _INFEASIBLE:
        return None
    multipliers = scale * weights / slack / lengths
    return -inverse.T @ (shift + rotated @ multipliers), multipliers
