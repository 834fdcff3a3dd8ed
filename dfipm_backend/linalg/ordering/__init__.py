"""Fill-reducing orders for the augmented matrix, and the choice among them."""

from ._search import choose_order

__all__ = ["choose_order"]
