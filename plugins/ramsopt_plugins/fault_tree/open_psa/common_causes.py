"""Open-PSA's common-cause groups.

Each of the n members fails with the probability Q. Each set of k members gets an independent event
that fails just those, with the probability Q_k. With C for the binomial coefficient C(n-1, k-1):

    beta-factor    Q_1 = (1 - beta) Q,  and  Q_n = beta Q
    MGL            Q_k = rho_2 ... rho_k (1 - rho_(k+1)) Q / C,  with rho = 0 past the last level
    alpha-factor   Q_k = k alpha_k Q / (C * sum of i alpha_i)
    phi-factor     Q_k = phi_k Q
"""

import itertools
import math
from collections.abc import Mapping, Sequence

from ramsopt_plugins.fault_tree.checks import MOST_EVENTS, clean_name, parse_number
from ramsopt_plugins.fault_tree.errors import LineError
from ramsopt_plugins.fault_tree.open_psa.arithmetic import Varying, apply_operator
from ramsopt_plugins.fault_tree.open_psa.definitions import Definition
from ramsopt_plugins.fault_tree.open_psa.expressions import Expressions, as_event
from ramsopt_plugins.fault_tree.open_psa.markup import Element
from ramsopt_plugins.fault_tree.tree import Event

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
_SUM_TOLERANCE = 1e-4


class CommonCauseGroup:
    """Its `members` are the definitions of basic events that the group stands for."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._subject = f"the common-cause group {definition.name!r}"
        element = definition.element
        element.check_attributes(["name", "model"], optional=["role"])
        self._model = element.choice("model", _MODELS)
        tags = [child.tag.removesuffix("s") for child in element.children]
        if tags != ["member", "distribution", "factor"]:
            raise self._error("must hold <members>, <distribution> and <factors>, in that order")
        members, self._distribution, factors = element.children
        self._distribution.check_attributes()
        self._distribution.check_child_count(1)
        self._factors = [factors] if factors.tag == "factor" else _children(factors, "factor")
        self.members = [self._member(child) for child in _children(members, "basic-event")]
        if len(self.members) < 2:
            raise self._error("needs two or more members")

    def _error(self, text: str) -> LineError:
        return LineError(self._definition.element.line, f"{self._subject} {text}.")

    def _member(self, reference: Element) -> Definition:
        reference.check_leaf(["name"])
        name = clean_name(reference.attributes["name"], reference.line)
        element = Element("define-basic-event", {}, reference.line)
        return Definition(element, self._definition.scope, name, self._definition.is_public)

    def events(self, expressions: Expressions, notes: list[str]) -> dict[tuple[str, ...], Event]:
        """Each event, under the members that it fails. It may add to `notes`."""
        element = self._definition.element
        total = expressions.probability(
            self._distribution.children[0], self._definition, f"the probability of {self._subject}"
        )
        factors = self._factors_by_level(expressions)
        sums_to_one = abs(sum(factors.values()) - 1) <= _SUM_TOLERANCE
        if self._model == "phi-factor" and not (sums_to_one or expressions.is_drawn):
            raise self._error("needs factors that sum to 1")
        if self._model == "alpha-factor" and not any(factors.values()):
            raise self._error("needs a factor above 0")
        if self._model == "alpha-factor" and not (sums_to_one or expressions.is_drawn):
            notes.append(
                f"the alpha factors of {self._subject} sum to {sum(factors.values()):.6g}, and "
                "are scaled to sum to 1. Check them."
            )
        names = [member.name for member in self.members]
        if sum(math.comb(len(names), level) for level in factors) > MOST_EVENTS:
            raise self._error(f"makes more than the limit of {MOST_EVENTS:,} basic events")
        events: dict[tuple[str, ...], Event] = {}
        for level, share in _shares(self._model, factors, len(names)).items():
            event = as_event(apply_operator("mul", [share, total], element), element.line)
            events |= dict.fromkeys(itertools.combinations(names, level), event)
        return events

    def _factors_by_level(self, expressions: Expressions) -> dict[int, float]:
        """A factor with no level has the one after that of the factor before it."""
        size = len(self.members)
        lowest = {"beta-factor": size, "MGL": 2}.get(self._model, 1)
        levels = []
        values = []
        level = lowest - 1.0
        for factor in self._factors:
            factor.check_attributes(optional=["level"])
            factor.check_child_count(1)
            level += 1
            if "level" in factor.attributes:
                level = parse_number(factor.attributes["level"], factor.line, "a factor's level")
            subject = f"a factor of {self._subject}"
            value = expressions.probability(factor.children[0], self._definition, subject)
            if isinstance(value, Varying):
                raise LineError(factor.line, f"{subject} cannot change with time.")
            levels.append(level)
            values.append(value)
        if sorted(levels) != list(range(lowest, size + 1))[: len(levels)]:
            allowed = f"one factor for each level from {lowest} up to at most {size}"
            if lowest == size:
                allowed = f"one factor, of the level {size}"
            stated = ", ".join(f"{level:g}" for level in levels[:20])
            raise self._error(f"needs {allowed}, but has the levels {stated}")
        return dict(sorted(zip(map(int, levels), values, strict=True)))


def _children(element: Element, tag: str) -> Sequence[Element]:
    element.check_attributes()
    element.check_child_count(None)
    for child in element.children:
        if child.tag != tag:
            child.refuse(f"in <{element.tag}>", [tag])
    return element.children


def _shares(model: str, factors: Mapping[int, float], size: int) -> dict[int, float]:
    """Q_k / Q for each level k."""
    if model == "phi-factor":
        return dict(factors)
    if model == "beta-factor":
        return {1: 1 - factors[size], size: factors[size]}
    if model == "alpha-factor":
        total = sum(level * alpha for level, alpha in factors.items())
        of_a_member = {level: level * alpha / total for level, alpha in factors.items()}
    else:
        of_a_member = {}
        at_least = 1.0
        for level in (1, *factors):
            at_least *= factors.get(level, 1.0)
            of_a_member[level] = at_least * (1 - factors.get(level + 1, 0.0))
    return {level: share / math.comb(size - 1, level - 1) for level, share in of_a_member.items()}
