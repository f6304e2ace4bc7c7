"""Applies the results of tests, and rates the others, for a D-matrix or a Bayesian network."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from ramsopt import InputError
from ramsopt_plugins.ctbn import Network, NoisyTest
from ramsopt_problems.diagnosis.arguments import plain_outcome
from ramsopt_problems.diagnosis.bayesian.elimination import likelihoods, rate_test
from ramsopt_problems.diagnosis.bayesian.model import BayesianTests

Tests: TypeAlias = Mapping[str, NoisyTest] | BayesianTests


def outcomes_of(tests: Tests) -> Mapping[str, tuple[str, ...]]:
    if isinstance(tests, BayesianTests):
        return tests.outcomes
    return dict.fromkeys(tests, ("pass", "fail"))


def observe(network: Network, at: float, tests: Tests, results: Mapping[str, str]) -> Any:
    """The network's `Belief` at the age `at`, given the results."""
    if not isinstance(tests, BayesianTests):
        passed = {name: outcome == "pass" for name, outcome in results.items()}
        return network.observe(at, tests, passed)
    # A test that is not run makes the belief keep the nodes of each gate together.
    covering = NoisyTest(0, dict.fromkeys(tests.items, 1))
    return network.observe(at, {"all": covering}, {}).given(likelihoods(tests, results))


def rate_remaining(
    belief: Any, tests: Tests, results: Mapping[str, str], notes: list[str]
) -> dict[str, dict[str, Any]]:
    """What to expect of each test that was not run. One that cannot be rated gets a note."""
    ratings: dict[str, dict[str, Any]] = {}
    for name, outcomes in outcomes_of(tests).items():
        if name in results:
            continue
        if not isinstance(tests, BayesianTests):
            fails, bits = belief.next_test(name)
            ratings[name] = {"fails": fails, "bits": bits}
            continue
        try:
            probabilities, bits = rate_test(tests, results, name, belief)
        except InputError as error:
            notes.append(f"The test {name} is not rated. {error}")
            continue
        by_outcome = dict(zip(outcomes, probabilities.tolist(), strict=True))
        failing = [by_outcome[each] for each in outcomes if plain_outcome(each) == "fail"]
        fails = sum(failing) if failing else None
        ratings[name] = {"fails": fails, "bits": bits, "outcomes": by_outcome}
    return ratings
