"""A quadratic objective as a linear form plus weighted products of two linear forms.

While the sum is read, each product stands in it as a variable does, under a negative slot. So
sharing, weights and constants are the linear reader's work. The products are multiplied out last,
by sparse matrices, and a long sum that is squared is read once.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.core.expr.numeric_expr import PowExpression, ProductExpression

from ._linear import Form, Reader, Terms, coincidence


class QuadraticForm(Form):
    """The linear form, plus ½xᵀ`hessian`x over the slots. Each of those is in `slots` too."""

    __slots__ = ("hessian",)
    hessian: sp.coo_array


class QuadraticReader(Reader):
    """Reads one expression, with the slots and the constants of a linear reader."""

    def __init__(self, linear: Reader) -> None:
        super().__init__()
        self.variables, self._slot_of = linear.variables, linear._slot_of
        self._constants = linear._constants
        self._products: list[tuple[Any, Any, Any]] = []  # each node, and its two factors

    def read_quadratic(self, expression: Any) -> QuadraticForm:
        total = QuadraticForm()
        products: list[tuple[float, Form, Form]] = []
        seen: set[int] = set()
        pending: Terms = [(expression, 1.0)]
        while pending and total.nonlinear is None:
            form = self._read_terms(pending)
            form.merge_repeats()
            pending, total.nonlinear = [], form.nonlinear
            total.inputs += form.inputs
            total.add_constant(form.constant)
            for slot, weight in zip(form.slots, form.values, strict=True):
                if slot >= 0:
                    total.slots.append(slot)
                    total.values.append(weight)
                    continue
                node, first, second = self._products[~slot]
                if not weight and id(node) in seen:
                    continue
                seen.add(id(node))
                left = self.read(first)
                right = left if second is first else self.read(second)
                total.inputs += left.inputs + right.inputs
                if _is_linear(left) and _is_linear(right):
                    products.append((weight, left, right))
                else:
                    pending += coincidence(node, weight, total, quadratic=True)
        for _, shared in self._shared.values():  # These end with this reader.
            total.inputs += shared.inputs
        _multiply_out(products, len(self.variables), total)
        return total

    def _curved(self, node: Any, factor: float, form: Form) -> Terms:
        if isinstance(node, ProductExpression):
            first, second = node.args
        elif isinstance(node, PowExpression) and self.constant(node.args[1], form.inputs) == 2:
            first = second = node.args[0]
        else:
            return coincidence(node, factor, form, quadratic=True)
        form.slots.append(~len(self._products))
        form.values.append(factor)
        self._products.append((node, first, second))
        return []


def _is_linear(form: Form) -> bool:
    return form.nonlinear is None and min(form.slots, default=0) >= 0


def _multiply_out(
    products: list[tuple[float, Form, Form]], size: int, total: QuadraticForm
) -> None:
    """Add Σ w (lᵀx + a)(rᵀx + b) to the total."""
    w = np.array([product[0] for product in products])
    L, a = _stacked([left for _, left, _ in products], size)
    R, b = _stacked([right for _, _, right in products], size)
    slots = np.unique(np.concatenate([L.indices, R.indices]))
    total.slots += slots.tolist()
    with np.errstate(all="ignore"):  # What is not finite is refused later, by name.
        total.values += (L.T @ (w * b) + R.T @ (w * a))[slots].tolist()
        total.add_constant(float(np.sum(w * a * b)))
        R.data *= np.repeat(w, np.diff(R.indptr))
    half = L.T @ R
    total.hessian = sp.coo_array(half + half.T)


def _stacked(forms: list[Form], size: int) -> tuple[sp.csr_array, Any]:
    """The forms as the rows of a matrix, and their constants."""
    starts = np.cumsum([0] + [len(form.slots) for form in forms])
    slots = np.array([slot for form in forms for slot in form.slots], np.int64)
    values = np.array([value for form in forms for value in form.values], float)
    matrix = sp.csr_array((values, slots, starts), (len(forms), size))
    return matrix, np.array([form.constant for form in forms])
