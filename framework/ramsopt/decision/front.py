"""The Pareto front."""

import numpy as np
from numpy.typing import NDArray

from ramsopt.interfaces.optimizer import Feedback


def find_front(evaluated: Feedback) -> NDArray[np.intp]:
    """Positions of the feasible, non-dominated candidates, best first objective first."""
    import moocore

    front = np.flatnonzero(evaluated.violation == 0)
    if not len(front):
        return front
    # Ranks keep the order of the losses, and spare moocore any infinities.
    ranks = np.column_stack(
        [np.unique(loss, return_inverse=True)[1] for loss in evaluated.losses[front].T]
    )
    if ranks.shape[1] == 1:
        front = front[ranks[:, 0] == 0]
    else:
        front = front[moocore.is_nondominated(ranks.astype(float), keep_weakly=True)]
    # Ties go by encoding, so that the order does not depend on the search.
    keys = [*evaluated.losses[front].T, *evaluated.candidates[front].T]
    return np.asarray(front[np.lexsort(keys[::-1])])
