"""Whether a crew can keep up with its work.

A copy stays up for a time U, until it fails or reaches the age T of its replacement. With a Weibull
life of scale s, shape k and mean m, and with H = (T / s) ** k,

    P(it fails first) = 1 - exp(-H),    E[U] = m * P(1 / k, H),

where P is the regularized lower incomplete gamma function. So while it is kept up, it brings

    (P(it fails first) * mttr + P(it reaches T) * preventive time) / E[U]

units of work in each unit of time. The sum over a crew's copies is the crew's *offered load*, in
members. Stress is left out of it. A crew that is no larger than its load cannot keep up.
"""

import math

from ramsopt_problems.system_design.figures import Figures, inverse, weibull_mean
from ramsopt_problems.system_design.network import SystemNetwork
from ramsopt_problems.system_design.prose import counted
from ramsopt_problems.system_design.system import Design

_LARGEST_EXPONENT = 700


def overload_notes(network: SystemNetwork, design: Design, which_design: str) -> dict[str, str]:
    """A note under the name of each crew that cannot keep up in a design."""
    system = network.system
    loads = dict.fromkeys((crew.name for crew in system.crews), 0.0)
    copies = dict.fromkeys(loads, 0)
    for component in network.components if loads else ():
        figures = component.figures(design)
        if figures.crew:
            loads[figures.crew] += system.options.fleet * _offered_load(figures)
            copies[figures.crew] += system.options.fleet * figures.copies
    notes = {}
    for crew in system.crews:
        size = crew.size(design)
        # With a member for each copy, no job ever waits.
        if size <= loads[crew.name] and size < copies[crew.name]:
            notes[crew.name] = (
                f"The crew {crew.name} cannot keep up{which_design}: it has "
                f"{counted(size, 'member')}, and the copies would bring work for "
                f"{loads[crew.name]:.3g} if all were kept up. So jobs queue, and copies stay down."
            )
    return notes


def _offered_load(figures: Figures) -> float:
    """Of one system's copies."""
    waiting = figures.copies - figures.needed
    ageing_copies = figures.needed + waiting * figures.value("dormancy")
    mean_life = inverse(figures.calendar_failure_rate)
    repair_time = 1 / figures.repair_rate if figures.repair_rate else 0.0
    age = figures.value("replace_at")
    if math.isinf(age):
        return ageing_copies * repair_time / mean_life
    if math.isinf(mean_life):
        return figures.copies * figures.value("preventive_time") / age

    from scipy.special import gammainc

    shape = figures.value("shape")
    scale = mean_life / weibull_mean(1, shape)
    hazard = math.exp(min(shape * math.log(age / scale), _LARGEST_EXPONENT))
    fails_first = -math.expm1(-hazard)
    mean_up_time = mean_life * float(gammainc(1 / shape, hazard)) or age
    repairs = ageing_copies * fails_first * repair_time
    # A copy that waits still reaches the age of its replacement.
    replacements = figures.copies * (1 - fails_first) * figures.value("preventive_time")
    return (repairs + replacements) / mean_up_time
