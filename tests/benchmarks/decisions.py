"""Checks the recommendations of 500 random small studies of each problem against the truth.

Target: none is dominated or ineligible, and no `optimal` front differs from the true one.
"""

import sys
from collections import Counter
from fractions import Fraction

import numpy as np
from random_studies import PROBLEMS, key_of

from ramsopt import Study

STUDIES = 500


def faults(problem, seed):
    """The result of one study, and what is wrong with it."""
    case = PROBLEMS[problem](np.random.default_rng([seed, len(problem)]))
    result = Study(**case.study, seed=seed).run()
    goal = result.task.goal

    def is_eligible(metrics):
        # Each limit of these studies is an upper one, written as a short decimal.
        return all(metrics[limit.metric] <= Fraction(str(limit.limit)) for limit in goal.limits)

    losses = {
        key: tuple(gauge.sign * metrics[gauge.name] for gauge in goal.objective_gauges)
        for key, metrics in case.truth.items()
        if is_eligible(metrics)
    }

    def is_beaten(loss, slack):
        for other in set(losses.values()):
            leads = [own - theirs for own, theirs in zip(loss, other, strict=True)]
            # Only the last objective is ever sampled. A lead in it must be beyond its error.
            doubt = slack * abs(loss[-1])
            if min(leads) >= 0 and max(leads) > 0 and (not doubt or leads[-1] > doubt):
                return True
        return False

    if result.best is None:
        return result, ["nothing recommended"] if losses else []
    chosen = losses.get(key_of(result.best.candidate))
    if chosen is None:
        return result, ["ineligible"]
    found = ["dominated"] if is_beaten(chosen, case.slack) else []
    if result.status == "optimal":
        claimed = {losses.get(key_of(one.candidate)) for one in result.front}
        true_front = {loss for loss in set(losses.values()) if not is_beaten(loss, 0)}
        if None in claimed or any(is_beaten(loss, case.slack) for loss in claimed):
            found.append("a wrong member of the front")
        elif not all(_is_matched(loss, claimed, case.slack) for loss in true_front):
            found.append("an incomplete front")
    return result, found


def _is_matched(loss, claimed, slack):
    if not slack:
        return loss in claimed
    hoped = (*loss[:-1], loss[-1] + slack * abs(loss[-1]))
    return any(all(a <= b for a, b in zip(one, hoped, strict=True)) for one in claimed)


def main():
    for problem in sys.argv[1:] or PROBLEMS:
        statuses, wrong = Counter(), {}
        for seed in range(STUDIES):
            result, found = faults(problem, seed)
            statuses[", ".join(filter(None, [result.status, result.cross_check]))] += 1
            if found:
                wrong[seed] = found
        print(f"{problem}: {len(wrong)} of {STUDIES} wrong {wrong or ''}; {dict(statuses)}")


if __name__ == "__main__":
    main()
