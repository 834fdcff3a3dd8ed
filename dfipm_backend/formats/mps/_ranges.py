"""A ranged row is stored as one side and a width, and no double need be the width between two.

So where none will do, the width is written with more digits than a double holds, and the reader
adds such a width without rounding it first. Other readers come within the width's last bit.
"""

import re
from decimal import Context, Decimal

from ...problem import _INFINITE_BOUND

LONG_DIGITS = 24
_LONG = re.compile(rf"\d\.\d{{{LONG_DIGITS - 1}}}e[+-]\d{{1,3}}")
_WIDE = Context(prec=2 * LONG_DIGITS, traps=[])


def width_text(near: float, far: float) -> str:
    """The width that leads from one side to the other, which is at least as large in size."""
    width = abs(far - near)
    if width < _INFINITE_BOUND and far in (near + width, near - width):
        return repr(width)
    exact = _WIDE.subtract(Decimal.from_float(far), Decimal.from_float(near))
    return f"{exact.copy_abs():.{LONG_DIGITS - 1}e}"


def is_long(text: str) -> bool:
    return _LONG.fullmatch(text) is not None


def far_side(near: float, long_width: str, down: bool) -> float:
    step = _WIDE.subtract if down else _WIDE.add
    return float(step(Decimal.from_float(near), Decimal(long_width)))
