"""The quadratic terms of a model's objective."""

from collections.abc import Iterable

import scipy.sparse as sp

from .. import solver
from .._base.messages import in_model_terms, message_of
from ..quadratic import QuadraticProgram
from ._linear import Products
from ._table import Table


class Quadratic:
    """Our `Model` takes only a P that fits its sense, while optlang sets the two in either order.

    So the terms are kept here, and are handed over when they are needed.
    """

    def __init__(self, problem: solver.Model, variables: Table) -> None:
        self._problem, self._variables = problem, variables
        self.products: Products = {}
        self._is_handed_over = isinstance(lp := problem.lp, QuadraticProgram)
        if isinstance(lp, QuadraticProgram):
            upper = sp.triu(lp.P, format="coo")
            for i, j, value in zip(
                *(a.tolist() for a in (upper.row, upper.col, upper.data)), strict=True
            ):
                self.products[variables[i], variables[j]] = value / 2 if i == j else value

    def by_name(self) -> list[tuple[str, str, float]]:
        return [(x.name, y.name, value) for (x, y), value in self.products.items()]

    def set(self, by_name: Iterable[tuple[str, str, float]]) -> None:
        self.take_back()
        variables = self._variables
        self.products = {(variables[x], variables[y]): value for x, y, value in by_name if value}

    def drop_strays(self) -> None:
        """Drop the terms of the variables that have left the model."""
        items = self.products.items()
        self.products = {(x, y): a for (x, y), a in items if None not in (x.problem, y.problem)}
        if not self.products:
            self.take_back()

    def hand_over(self) -> None:
        if self._is_handed_over or not self.products:
            return
        variables, n = self._variables, len(self._variables)
        places = [list(map(variables._position, side)) for side in zip(*self.products, strict=True)]
        half = sp.coo_array((list(self.products.values()), (places[0], places[1])), (n, n))
        try:
            self._problem.set_quadratic(half + half.T)
        except ValueError as error:
            cause = in_model_terms(
                message_of(error), str, lambda j: f"variable {variables[j].name!r}"
            )
            raise ValueError(cause) from None
        self._is_handed_over = True

    def take_back(self) -> None:
        if self._is_handed_over:
            self._problem.set_quadratic(None)
            self._is_handed_over = False
