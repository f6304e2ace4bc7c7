"""The optimizer `order-search`."""

from ramsopt_plugins.order_search.optimizer import OrderSearch

__all__ = ["OrderSearch"]
