"""Takes in the results that a problem has from elsewhere."""

import numpy as np

from ramsopt._base.formatting import counted
from ramsopt.core.capabilities import known_results_of
from ramsopt.core.history import Scores
from ramsopt.core.task import Task
from ramsopt.execution.measure import EvaluationChunk, assemble
from ramsopt.spaces import Batch


def read_known(task: Task, notes: list[str]) -> tuple[Batch, Scores] | None:
    """Distinct candidates and their scores. One that is listed several times gets its mean."""
    known = known_results_of(task.problem)
    if known is None:
        return None
    batch, measured, table = known
    metrics = task.request.metrics
    scores = assemble([EvaluationChunk.checked(measured, metrics, len(batch))], metrics)
    rows_by_key: dict[bytes, list[int]] = {}
    for row, key in enumerate(task.history.keys(batch)):
        rows_by_key.setdefault(key, []).append(row)
    groups = list(rows_by_key.values())
    means = Scores.joined([scores.at(np.array(rows)).mean() for rows in groups])
    # Rows that only repeat a figure say nothing of its noise.
    means.stderr[means.stderr == 0] = np.nan
    repeated = sum(len(rows) > 1 for rows in groups)
    if repeated:
        notes.append(
            f"{table.name} has several rows for {counted(repeated, 'candidate')}. "
            "Their means are used."
        )
    return batch[[rows[0] for rows in groups]], means
