"""Fill-reducing orders for the augmented matrix, and the choice among them."""

from ._search import Ordering, TooDear, choose_order

__all__ = ["Ordering", "TooDear", "choose_order"]
