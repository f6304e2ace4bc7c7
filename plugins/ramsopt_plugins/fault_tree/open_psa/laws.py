"""Open-PSA's failure laws. Each gives the probability p(t) of being down at its last argument, t.

`<GLM>` is down at the start with the probability p0, fails at the rate lambda, and is repaired at
the rate mu. `<exponential>` is the same with p0 = mu = 0:

    p(t) = p0 * exp(-(lambda + mu) * t) + lambda / (lambda + mu) * (1 - exp(-(lambda + mu) * t)).

`<Weibull>` has p(t) = 1 - exp(-((t - shift) / scale)^shape) after the shift.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ramsopt import Floats, InputError
from ramsopt_plugins.ctbn import Weibull
from ramsopt_plugins.fault_tree.errors import LineError
from ramsopt_plugins.fault_tree.open_psa.arithmetic import Varying
from ramsopt_plugins.fault_tree.open_psa.markup import Element
from ramsopt_plugins.fault_tree.open_psa.periodic_test import PeriodicTest
from ramsopt_plugins.fault_tree.tree import Curve, Event

_FORMS = {
    "exponential": ["rate"],
    "GLM": ["probability rate rate"],
    "Weibull": ["time shape time"],
    "periodic-test": [
        "rate time time",
        "rate rate time time",
        "rate rate rate time time probability time flag probability probability",
    ],
}
"""The kind of each argument before t, in each form of a law."""
LAWS = tuple(_FORMS)


def argument_kinds(law: Element) -> list[str]:
    """Those before the time, in the form that has as many arguments as the element."""
    forms = {len(form.split()) + 1: form.split() for form in _FORMS[law.tag]}
    law.check_child_counts(list(forms))
    return forms[len(law.children)]


def law_through_time(law: Element, numbers: Sequence[float]) -> Varying:
    """`numbers` are the arguments before the time, in one unit. None of them is negative."""
    if law.tag == "exponential":
        curve = Curve(partial(_two_states, 0.0, numbers[0], 0.0), never_falls=True)
        return Varying(curve, Event(failure_rate=numbers[0]))
    if law.tag == "GLM":
        start, failure_rate, repair_rate = numbers
        curve = Curve(partial(_two_states, start, failure_rate, repair_rate), not repair_rate)
        return Varying(curve, Event(start, failure_rate, repair_rate))
    if law.tag == "Weibull":
        return _weibull(law, *numbers)
    return Varying(_periodic_test(law, numbers))


def _two_states(start: float, failure_rate: float, repair_rate: float, times: Floats) -> Floats:
    exponent = -((failure_rate + repair_rate) * times)
    steady_state = failure_rate / (failure_rate + repair_rate) if failure_rate else 0.0
    # `expm1` keeps the digits of a small probability.
    return np.asarray(np.minimum(start * np.exp(exponent) - steady_state * np.expm1(exponent), 1))


def _weibull(law: Element, scale: float, shape: float, shift: float) -> Varying:
    if not scale or not shape:
        raise LineError(law.line, "the scale and the shape of <Weibull> must be above 0.")
    curve = Curve(partial(_shifted_weibull, scale, shape, shift), never_falls=True)
    if shift:
        return Varying(curve)
    try:
        life = Weibull(shape)
    except InputError:
        return Varying(curve)  # A network's law has no such extreme shape.
    if not math.isfinite(life.scale / scale):
        return Varying(curve)
    return Varying(curve, Event(failure_rate=life.scale / scale, life=None if shape == 1 else life))


def _shifted_weibull(scale: float, shape: float, shift: float, times: Floats) -> Floats:
    return np.asarray(-np.expm1(-((np.maximum(times - shift, 0) / scale) ** shape)))


def _periodic_test(law: Element, numbers: Sequence[float]) -> Curve:
    if len(numbers) == 3:
        rate, interval, first_test = numbers
        test = PeriodicTest(rate, rate, math.inf, interval, first_test)
    elif len(numbers) == 4:
        test = PeriodicTest(numbers[0], *numbers)
    else:
        test = PeriodicTest(*numbers)
    if not test.interval or test.duration > test.interval:
        raise LineError(
            law.line, "the interval of <periodic-test> must be above 0, and no shorter than a test."
        )
    jumps = ((test.first_test, test.interval), (test.first_test + test.duration, test.interval))
    function = test.with_instant_repair if len(numbers) == 3 else test.with_repair_time
    return Curve(function, jumps=tuple(dict.fromkeys(jumps)))
