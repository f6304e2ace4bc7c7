"""Which of a design's metrics are exact, and which are simulated and why."""

from ramsopt import Explanation
from ramsopt_plugins.ctbn import Model
from ramsopt_problems.system_design.logistics.figure_set import Solved
from ramsopt_problems.system_design.prose import joined

_BY_REQUEST = "the study asks for simulation"


def explain_methods(model: Model, solved: Solved) -> Explanation:
    """`solved` has a row for each metric, with the one column "value"."""
    rows = []
    exact = []
    simulated: dict[str, list[str]] = {}
    for name, figures in solved.items():
        if figures["value"].stderr:
            why = model.network.why_simulated(model.measures[name]) or _BY_REQUEST
            simulated.setdefault(why, []).append(name)
            rows.append({"metric": name, "method": "simulated", "why": why})
        else:
            exact.append(name)
            rows.append({"metric": name, "method": "exact", "why": ""})
    if not simulated:
        return Explanation("", details="Every metric of this design is solved exactly.")
    sentences = [f"For this design, {_are(exact)} exact."] if exact else []
    sentences += [
        f"Its {_are(names)} simulated, because {why}." for why, names in simulated.items()
    ]
    return Explanation("", {"methods": rows}, details=" ".join(sentences))


def _are(names: list[str]) -> str:
    return f"{joined(names)} {'is' if len(names) == 1 else 'are'}"
