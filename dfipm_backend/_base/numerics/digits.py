"""Arithmetic with so many digits that the conditioning of stored doubles does not matter."""

from decimal import ROUND_HALF_EVEN, Context, Decimal

# Every field is set, since the rest would come from a default that the program may have changed.
CONTEXT = Context(76, ROUND_HALF_EVEN, -999999, 999999, 1, 0, [], [])
VANISHED = Decimal("1e-36")  # of its terms: such a sum is zero
