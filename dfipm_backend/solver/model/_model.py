"""`Model`, and `solve_with`, which is a model that is solved once."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arrays import Indices, Matrix
from ...linalg import Orderings
from ...options import Options
from ...problem import LinearProgram, _constant, _sense
from ...quadratic import refuse_non_convex, symmetric, with_hessian
from ...result import Basis, Result, Status, Trail
from .._pipeline import run
from ..warm._anchor import Anchor
from ..warm._pivoting import Warmth
from ..warm._start import BasisStart, PointStart, Start, start_from
from ._draft import COST, LOWER, UPPER, Draft, Names, carried_hessian
from ._policy import WARY, Payoff

Write = Callable[[str], None] | None
_AS_IT_IS: Any = ...


class Model:
    """An LP to change and solve again. Each solve goes on from the last, where that pays.

    The options are those of `solve`, and hold for every solve. `which` is an index or a name, or
    many, or a slice or a mask. Values broadcast. A bad edit raises, and changes nothing.
    """

    __module__ = "dfipm_backend"  # as pickles name it
    # So that a misspelt `maximize` raises.
    __slots__ = (
        *("_keywords", "_lp", "_offset", "_maximize", "_draft", "_is_edited"),
        *("_start", "_anchors", "_missed", "_payoff", "_orderings", "__weakref__"),
    )

    def __init__(self, lp: LinearProgram | None = None, **options: Any) -> None:
        if lp is None:
            lp = LinearProgram([], None)
        elif not isinstance(lp, LinearProgram):
            raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
        given = Options.from_keywords(options).start if options else None
        self._keywords = {name: value for name, value in options.items() if name != "start"}
        self._lp, self._offset, self._maximize = lp, lp.offset, lp.maximize
        self._draft: Draft | None = None  # made by the first edit
        self._is_edited = False  # since `_lp`
        # What solves leave for the next. The start is in the rows and columns of `_lp`.
        self._start: Start | None = None
        self._anchors: list[Anchor] = []  # the oldest optimum that may hold, and the last one
        self._missed: LinearProgram | None = None  # the last LP, if that was a near miss
        self._payoff = Payoff()
        self._orderings: Orderings | None = Orderings()
        if given is not None:
            self._start_at(given)

    def __repr__(self) -> str:
        return repr(self.lp).replace(type(self.lp).__name__, "Model", 1)

    def __getstate__(self) -> dict[str, Any]:
        """For copies too. The factors and the orderings are left to be found again."""
        lp, start = self.lp, self._start
        options = {name: value for name, value in self._keywords.items() if name != "client"}
        state = {"lp": lp, "options": options, "payoff": tuple(self._payoff)}
        if isinstance(start, BasisStart):
            state["basis"] = Basis._of(start.status.copy(), start.columns)
        elif start is not None:
            state["point"] = tuple(start)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        Model.__init__(self, state["lp"], **state["options"], start=state.get("basis"))
        self._payoff = Payoff(*state["payoff"])
        if "point" in state:
            self._start = PointStart(*state["point"])

    @property
    def lp(self) -> LinearProgram:
        """The LP as it now stands. Later edits do not change it."""
        if self._is_edited:
            draft, lp, rows, columns = self._edit().settled(self._offset, self._maximize)
            if (hessian := self._lp._hessian) is not None:
                lp = with_hessian(lp, carried_hessian(hessian, columns))
            self._move_to(lp, rows, columns, draft)
        return self._lp

    @property
    def maximize(self) -> bool:
        return self._maximize

    @maximize.setter
    def maximize(self, value: bool) -> None:
        """A P that is not zero fits only one sense: take it away first."""
        if _sense(value) != self._maximize and (hessian := self._current_hessian()):
            refuse_non_convex(hessian, LinearProgram._of(**vars(self.lp) | {"maximize": value}))
        self._edit()
        self._maximize = _sense(value)

    @property
    def offset(self) -> float:
        """The objective's constant."""
        return self._offset

    @offset.setter
    def offset(self, value: float) -> None:
        self._edit()
        self._offset = _constant(value)

    def add_rows(
        self, A: Any, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, names: Names = None
    ) -> range:
        """Append the rows of A, or one row if it is 1-D, or empty ones. Returns their indices."""
        return self._edit().add_rows(A, lower, upper, names)

    def add_columns(
        self,
        c: ArrayLike,
        A: Any = None,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        names: Names = None,
    ) -> range:
        """Append a column for each cost, with the entries of A if given. Returns their indices."""
        return self._edit().add_columns(c, A, lower, upper, names)

    def delete_rows(self, which: Any) -> None:
        """Later rows move up."""
        rows = self._edit().rows
        rows.delete(rows.find(which))

    def delete_columns(self, which: Any) -> None:
        """Later columns move up."""
        columns = self._edit().columns
        columns.delete(columns.find(which))

    def set_costs(self, which: Any, c: ArrayLike) -> None:
        draft = self._edit()
        draft.set_vectors(draft.columns, which, {COST: c})

    def set_bounds(
        self, which: Any, lower: ArrayLike = _AS_IT_IS, upper: ArrayLike = _AS_IT_IS
    ) -> None:
        """Of columns. A bound that is left out stays as it is."""
        draft = self._edit()
        draft.set_vectors(draft.columns, which, _given(lower, upper))

    def set_sides(
        self, which: Any, lower: ArrayLike = _AS_IT_IS, upper: ArrayLike = _AS_IT_IS
    ) -> None:
        """Of rows. A side that is left out stays as it is."""
        draft = self._edit()
        draft.set_vectors(draft.rows, which, _given(lower, upper))

    def set_coefficients(self, rows: Any, columns: Any, values: ArrayLike) -> None:
        """A[rows[k], columns[k]] = values[k] for each k. A zero removes the entry."""
        self._edit().set_coefficients(rows, columns, values)

    def set_quadratic(self, P: Any) -> None:
        """The P of ½xᵀPx, for the columns as they now stand. None makes the model an LP."""
        hessian = None
        if P is not None:
            hessian = symmetric(P, self.lp)
            refuse_non_convex(hessian, self.lp)
        self._lp = with_hessian(self.lp, hessian)

    def solve(self, **options: Any) -> Result:
        """As `solve`, but to a vertex unless `crossover=False`. These options hold this once."""
        lp = self.lp  # which also moves the labels of its blocks
        checked = Options.from_keywords(self._keywords | options)
        if checked.crossover is None and not lp._is_curved():
            checked = replace(checked, crossover=True)
        return self._solve(checked, warm=bool(checked.crossover) or checked.start is not None)

    def _edit(self) -> Draft:
        self._draft, self._is_edited = self._draft or Draft(self._lp), True
        return self._draft

    def _current_hessian(self) -> Matrix | None:
        return self._lp._hessian and self.lp._hessian

    def _be_wary(self) -> None:
        """The first start that is given up brings a long pause."""
        self._payoff = WARY

    def _has_basis(self) -> bool:
        return isinstance(self._start, BasisStart)

    def _replace_lp(self, lp: LinearProgram, rows: Indices | None, columns: Indices | None) -> None:
        """For hosts, which compile each LP anew, and say where each row and column was."""
        self._move_to(lp, rows, columns, None)

    def _move_to(
        self, lp: LinearProgram, rows: Indices | None, columns: Indices | None, draft: Draft | None
    ) -> None:
        """Nothing changes until all is ready, since Ctrl-C may come, or memory run out."""
        keywords, labels = self._keywords, self._keywords.get("blocks", "auto")
        if columns is not None and np.shape(labels) == self._lp.c.shape:
            labels = np.append(labels, 0)[columns]  # A new column is shared.
            keywords = keywords | {"blocks": labels if labels.any() else "auto"}
        start = self._start and self._start.carried(rows, columns)
        self._lp, self._draft, self._start, self._keywords = lp, draft, start, keywords
        self._offset, self._maximize, self._is_edited = lp.offset, lp.maximize, False

    def _start_at(self, given: Result | Basis) -> None:
        self._start, trail = start_from(given, self.lp), given._trail
        self._payoff, self._anchors = Payoff(*trail.payoff), []
        self._orderings = Orderings(trail.ordering) if trail.ordering else self._orderings

    def _solve(
        self,
        options: Options,
        warm: bool = True,
        write: Write = None,
        verdict: bool = True,
        is_last: bool = False,
    ) -> Result:
        lp = self.lp
        if lp._is_curved():
            options, warm, self._anchors = _for_quadratic(options), False, []
        if options.start is not None:
            self._start_at(options.start)
            if options.crossover is None and isinstance(self._start, BasisStart):
                options = replace(options, crossover=True)
        holding = [anchor for anchor in self._anchors if anchor.holds_for(lp)]
        anchor, self._anchors = holding[-1] if holding else None, holding[:1]
        if len(holding) > 1 and not holding[0].is_cut_off(lp):
            anchor, holding = holding[0], holding[:1]
        payoff, start, warmth = self._payoff, anchor.start if anchor else self._start, None
        # Crossover from a point costs too much for a token try.
        if (
            start
            and (warm or options.start)
            and not (payoff.pause and isinstance(start, PointStart))
        ):
            must_miss = self._missed is not None and _has_same_points(self._missed, lp)
            warmth = Warmth(start, payoff.cold_work, payoff.share(), anchor, must_miss)
        outcome = run(lp, options, warmth, self._orderings, write, verdict)
        result, self._payoff = outcome.result, payoff.after(outcome.cold_work, outcome.start_paid)
        result._leave(Trail((lp.row_names, lp.col_names), tuple(self._payoff), outcome.last_basis))
        self._missed = lp if outcome.must_miss else None
        if outcome.anchor_stands:
            self._start, self._anchors = start, holding
        elif (basis := result.basis or outcome.last_basis) is not None:
            self._start = BasisStart.of(basis, outcome.kept)
            if result.status == Status.OPTIMAL and not (result.miss or is_last):
                self._anchors.append(Anchor.of(lp, self._start, result))
        elif result.status == Status.OPTIMAL and not is_last:
            self._start = PointStart(result.x.copy(), result.y.copy(), result.z.copy())
        return result


def _has_same_points(one: LinearProgram, other: LinearProgram) -> bool:
    sides = attrgetter("row_lower", "row_upper", "col_lower", "col_upper")
    return one._matrix is other._matrix and all(map(np.array_equal, sides(one), sides(other)))


def _for_quadratic(options: Options) -> Options:
    """What was only a wish is dropped, and what was asked for in vain is refused."""
    if options.crossover:
        raise ValueError(
            "crossover is for LPs: the optimum of a quadratic objective need not be a vertex, "
            "and has no basis. Leave the option out"
        )
    if options.algorithm != "long-step":
        raise ValueError(
            f"the algorithm {options.algorithm!r} is for LPs; a quadratic objective needs "
            "'long-step', the default"
        )
    return replace(options, crossover=False, prefers_vertex=False, start=None)


def _given(lower: ArrayLike, upper: ArrayLike) -> dict[int, ArrayLike]:
    return {line: side for line, side in ((LOWER, lower), (UPPER, upper)) if side is not _AS_IT_IS}


def solve_with(
    lp: LinearProgram, options: Options, write: Write = None, verdict: bool = True
) -> Result:
    """`solve` for the adapters: `write`, if given, takes the lines of the log.

    The log leaves the status and the objective out unless `verdict` is set.
    """
    if lp is None:
        raise TypeError("lp must be a LinearProgram, not NoneType")
    model = Model(lp)
    if options.start is None:  # Most solves stand alone, and are spared the memory.
        model._orderings = None
    result = model._solve(options, True, write, verdict, is_last=True)
    # The model ends here, so the result takes over what would speed a solve that starts from it.
    kept = model._start.kept if isinstance(model._start, BasisStart) else None
    ordering = model._orderings and model._orderings.last
    result._leave(result._trail._replace(kept=kept, ordering=ordering))
    return result
