"""The optimizer `cma-es`."""

from ramsopt_plugins.cma_es.optimizer import CMAES

__all__ = ["CMAES"]
