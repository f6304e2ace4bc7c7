"""The optimizer `hybrid`."""

from ramsopt_plugins.hybrid.optimizer import Hybrid

__all__ = ["Hybrid"]
