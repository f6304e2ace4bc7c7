"""The probability that the system is down, through time."""

import numpy as np

from ramsopt import Chart, Explanation, Layer
from ramsopt_plugins.ctbn import Model, Prescribed
from ramsopt_problems.system_design.system import System

_STEPS = 100
_MOST_COUPLED = 12
_MOST_JUMPS_DRAWN = 200
_MOMENT = 1e-7
"""As a share of the horizon, how long before and after a jump it is sampled."""


def explain_top_event(system: System, model: Model) -> Explanation:
    if max(map(len, model.network.groups()), default=0) > _MOST_COUPLED:
        details = "The top event through time is left out, as it would solve a large group again."
        return Explanation("", details=details)
    horizon = model.horizon
    series = [np.zeros(0)]
    for part in model.network.parts:
        for first, period in part.jumps if isinstance(part, Prescribed) else ():
            series.append(first + period * np.arange(_MOST_JUMPS_DRAWN + 1))
    jumps = np.unique(np.concatenate(series))
    jumps = jumps[jumps < horizon]
    times = np.linspace(0, horizon, _STEPS + 1)
    caption = "Each point is the probability that the system is down at that moment."
    if len(jumps) <= _MOST_JUMPS_DRAWN:
        around = np.add.outer(jumps, [-_MOMENT * horizon, _MOMENT * horizon])
        times = np.union1d(times, around.clip(0, horizon))
    else:
        caption += " The periodic tests are too many to draw, and the line passes over their peaks."
    down = model.network.curve(system.top, times)[:, 1]
    if (down == down[0]).all():
        return Explanation("")
    rows = [
        {"time": time, "unavailability": value}
        for time, value in zip(times.tolist(), down.tolist(), strict=True)
    ]
    unit = system.options.time_unit
    line = Layer("line", times, down, "unavailability")
    x_label = f"time ({unit})" if unit else "time"
    title = "The top event through time"
    chart = Chart("top_event", title, [line], x_label, "unavailability", caption)
    return Explanation("", {"top_event": rows}, charts=[chart], units={"top_event": {"time": unit}})
