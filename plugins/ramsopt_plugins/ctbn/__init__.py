"""Continuous time Bayesian networks: a library, and evaluators for problems that offer one.

Start reading at `network`. It declares a network with the package `model`, and passes each query
to `exact`, `simulation` or `inference`. `evaluators` connects a network to a study.
"""

from ramsopt_plugins.ctbn.capability import HasCtbn, Model
from ramsopt_plugins.ctbn.evaluators import CtbnEvaluator, CtbnExact, CtbnSimulation, Profile
from ramsopt_plugins.ctbn.model.copies import Copies, Crew
from ramsopt_plugins.ctbn.model.cut_sets import CutSets
from ramsopt_plugins.ctbn.model.laws import Fixed, Law, Lognormal, Quantiles, Weibull
from ramsopt_plugins.ctbn.model.measures import (
    Activity,
    Combined,
    InState,
    LongRun,
    Measure,
    OnEntry,
    OnTransition,
    PerStay,
    Probability,
    Reached,
    TimeToReach,
    Total,
)
from ramsopt_plugins.ctbn.model.nodes import Condition, Control, Gate, Node, Transition
from ramsopt_plugins.ctbn.model.observations import Evidence, NoisyTest
from ramsopt_plugins.ctbn.model.prescribed import Prescribed
from ramsopt_plugins.ctbn.network import Estimates, Network

__all__ = [
    "Activity",
    "Combined",
    "Condition",
    "Control",
    "Copies",
    "Crew",
    "CtbnEvaluator",
    "CtbnExact",
    "CtbnSimulation",
    "CutSets",
    "Estimates",
    "Evidence",
    "Fixed",
    "Gate",
    "HasCtbn",
    "InState",
    "Law",
    "Lognormal",
    "LongRun",
    "Measure",
    "Model",
    "Network",
    "Node",
    "NoisyTest",
    "OnEntry",
    "OnTransition",
    "PerStay",
    "Prescribed",
    "Probability",
    "Profile",
    "Quantiles",
    "Reached",
    "TimeToReach",
    "Total",
    "Transition",
    "Weibull",
]
