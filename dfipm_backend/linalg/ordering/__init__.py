"""Fill-reducing orders for the augmented matrix, and the choice among them."""

from ._search import FACTORISATIONS, Ordering, TooDear, choose_order

__all__ = ["FACTORISATIONS", "Ordering", "TooDear", "choose_order"]
