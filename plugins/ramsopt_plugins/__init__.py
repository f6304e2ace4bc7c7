"""The built-in evaluators, optimizers and surrogates."""

from ramsopt import Lazy, hookimpl


def _offer(*entries: tuple[str, str, str]) -> list[Lazy]:
    return [Lazy(name, f"{__name__}.{target}", summary) for name, target, summary in entries]


@hookimpl
def register_evaluators() -> list[Lazy]:
    return _offer(
        ("direct", "direct:Direct", "The problem's own formula."),
        ("function", "function:Function", "Your Python function, for any problem."),
        ("command", "command:Command", "Your program, with JSON in and out."),
        ("ctbn-exact", "ctbn:CtbnExact", "Solves a continuous time Bayesian network."),
        ("ctbn-simulation", "ctbn:CtbnSimulation", "Samples a continuous time Bayesian network."),
        ("lp-bound", "shortest_path:LpBound", "Bounds on time to failure, with a confidence."),
        ("distribution-bound", "shortest_path:DistributionBound", "Certain bounds on survival."),
        ("path-simulation", "shortest_path:PathSimulation", "Samples the time to failure."),
        ("sample-bound", "shortest_path:SampleBound", "Confidence bounds, also after inspections."),
    )


@hookimpl
def register_optimizers() -> list[Lazy]:
    return _offer(
        ("auto", "basic:Auto", "An exact method if one fits, else a search."),
        ("exhaustive", "basic:Exhaustive", "Every candidate of a small space."),
        ("random", "basic:Random", "Random candidates, on any space."),
        ("nsga2", "nsga2:NSGA2", "pymoo's NSGA-II, on any space."),
        ("nsga3", "pymoo_algorithms:NSGA3", "pymoo's NSGA-III, for many objectives."),
        ("sms-emoa", "pymoo_algorithms:SMSEMOA", "pymoo's SMS-EMOA, led by hypervolume."),
        ("ga", "pymoo_algorithms:GA", "pymoo's genetic algorithm, for one objective."),
        ("hybrid", "hybrid:Hybrid", "Several searches in turn, on any space."),
        ("cma-es", "cma_es:CMAES", "pycma's CMA-ES with restarts, for numbers."),
        ("local-search", "local_search:LocalSearch", "Small moves, on any discrete space."),
        ("order-search", "order_search:OrderSearch", "Learns which moves help, for orders."),
        ("subset-dp", "subset_dp:SubsetDP", "The proven best order, through its subsets."),
        ("subset-beam", "subset_dp:SubsetBeam", "A good order, where subset-dp is too large."),
        ("swap-search", "swap_search:SwapSearch", "Compiled swaps, for assignments."),
        ("modules", "modules:Modules", "The proven best design, module by module."),
        ("two-phase", "two_phase:TwoPhase", "Searches a smaller problem first."),
        ("surrogate", "surrogate:SurrogateSearch", "Learns a model, for costly evaluations."),
    )


@hookimpl
def register_surrogates() -> list[Lazy]:
    return _offer(
        ("benter", "benter:Benter", "Benter's ranking model, for orders."),
        ("plackett-luce", "benter:PlackettLuce", "Ranks orders from the first place on."),
        ("reverse-plackett-luce", "benter:ReversePlackettLuce", "Ranks orders from the end."),
        ("gaussian-process", "gaussian_process:GaussianProcess", "Predicts, with uncertainty."),
    )
