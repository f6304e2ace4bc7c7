"""The columns of the table of transitions."""

from ramsopt import Column
from ramsopt_plugins.shortest_path.graph import MOST_SCALE

STATE_COLUMNS = (
    Column("from", "text", aliases=("from state", "state from", "source state", "current state")),
    Column("to", "text", aliases=("to state", "state to", "target state", "next state")),
)
LAW_COLUMNS = (
    Column(
        "scale",
        aliases=(
            *("eta", "η", "characteristic life", "scale parameter", "scale eta", "scale η"),
            *("Weibull scale", "Weibull eta", "Weibull η"),
        ),
        dimension="time",
        maximum=MOST_SCALE,
    ),
    Column(
        "shape",
        aliases=(
            *("beta", "β", "slope", "shape parameter", "shape factor", "shape beta", "shape β"),
            *("Weibull shape", "Weibull beta", "Weibull β", "Weibull slope"),
        ),
        dimension="factor",
    ),
)

ORIGINAL_NAMES = (
    *("from", "from state", "to", "to state"),
    *("scale", "eta", "η", "shape", "beta", "β"),
)
"""The titles that the first release accepted. Add none, or its run stores may be misread."""

EXPONENTIAL_NAMES = ("exponential", "exp")

REFUSED_COLUMNS = (
    Column(
        "location",
        aliases=("threshold", "t0", "shift", "offset", "delay", "minimum life", "location γ"),
        refused="Each transition takes a Weibull time with two parameters, which starts at 0",
        harmless=(0,),
    ),
    Column(
        "distribution",
        refused="Each transition takes a Weibull time. Fit a Weibull scale and shape to that law",
        harmless=(
            *("Weibull", "Weibull 2P", "2P Weibull", "Weibull-2P", "Weibull2", "wbl", "W"),
            *("2-parameter Weibull", "two-parameter Weibull", "Weibull (2P)", *EXPONENTIAL_NAMES),
        ),
    ),
    Column(
        "probability",
        aliases=("prob", "transition probability", "branch probability"),
        refused="All transitions from a state race each other, and none has a chance of its own",
        harmless=(1,),
    ),
)
"""Columns that would change the model. Each is accepted only if all of its cells are harmless."""
