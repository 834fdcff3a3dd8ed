"""HiGHS as an independent reader and judge of feasibility."""

import highspy
import numpy as np
import scipy.sparse as sp

from dfipm_backend import LinearProgram, QuadraticProgram


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    # Keep the tiny coefficients that HiGHS drops by default.
    highs.setOptionValue("small_matrix_value", 1e-12)
    return highs


def read_with_highs(path):
    highs = quiet_highs()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    lp = highs.getLp()
    matrix = lp.a_matrix_
    data = (
        lp.col_cost_,
        sp.csc_array(
            (np.array(matrix.value_), matrix.index_, matrix.start_), (lp.num_row_, lp.num_col_)
        ),
        lp.row_lower_,
        lp.row_upper_,
        lp.col_lower_,
        lp.col_upper_,
        lp.offset_,
        lp.sense_ == highspy.ObjSense.kMaximize,
        lp.row_names_,
        lp.col_names_,
    )
    hessian = highs.getModel().hessian_
    if not hessian.dim_:
        return LinearProgram(*data)
    below = sp.csc_array((hessian.value_, hessian.index_, hessian.start_), (hessian.dim_,) * 2)
    return QuadraticProgram(below + sp.tril(below, -1).T, *data)


def assert_same_lp(actual, expected, names=True):
    for field in ("c", "row_lower", "row_upper", "col_lower", "col_upper", "offset", "maximize"):
        np.testing.assert_array_equal(getattr(actual, field), getattr(expected, field), field)
    assert actual.A.shape == expected.A.shape
    assert (actual.A != expected.A).nnz == 0
    assert type(actual) is type(expected)
    if isinstance(expected, QuadraticProgram):
        assert (actual.P != expected.P).nnz == 0
    if names:
        assert actual.row_names == expected.row_names
        assert actual.col_names == expected.col_names


def highs_with(lp):
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = lp.A.shape
    model.col_cost_, model.offset_ = lp.c, lp.offset
    model.sense_ = highspy.ObjSense.kMaximize if lp.maximize else highspy.ObjSense.kMinimize
    model.row_lower_, model.row_upper_ = lp.row_lower, lp.row_upper
    model.col_lower_, model.col_upper_ = lp.col_lower, lp.col_upper
    matrix = model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = lp.A.indptr, lp.A.indices, lp.A.data
    highs = quiet_highs()
    assert highs.passModel(model) != highspy.HighsStatus.kError
    if isinstance(lp, QuadraticProgram):
        below = sp.tril(lp.P, format="csc")
        arrays = below.indptr, below.indices, below.data
        passed = highs.passHessian(lp.c.size, below.nnz, highspy.HessianFormat.kTriangular, *arrays)
        assert passed != highspy.HighsStatus.kError
    return highs


def faults_of_conflict(lp, conflict, whole):
    """What HiGHS finds wrong with the claim that a conflict is infeasible and irreducible.

    A member is the side that the conflict names or, with `whole`, both sides of its row or column.
    """
    rows, columns = list(conflict.rows), np.arange(lp.c.size)

    def kept(members, indices, lower, upper):
        named = [members.get(k) and ("both" if whole else members[k]) for k in indices]
        return (
            np.where([side in ("lower", "both") for side in named], lower[indices], -np.inf),
            np.where([side in ("upper", "both") for side in named], upper[indices], np.inf),
        )

    row_sides = kept(conflict.rows, rows, lp.row_lower, lp.row_upper)
    col_sides = kept(conflict.columns, columns, lp.col_lower, lp.col_upper)
    highs = highs_with(LinearProgram(0 * lp.c, lp.A.tocsr()[rows], *row_sides, *col_sides))

    def ends(status):
        # The simplex method may end without a verdict on an ill-conditioned set.
        for method in ("simplex", "ipx"):
            highs.setOptionValue("solver", method)
            highs.run()
            if highs.getModelStatus().name in ("kOptimal", "kInfeasible"):
                break
            highs.clearSolver()
        return highs.getModelStatus() == status

    faults = [] if ends(highspy.HighsModelStatus.kInfeasible) else ["not infeasible"]
    for noun, change, members, (lower, upper) in (
        ("row", highs.changeRowBounds, range(len(rows)), row_sides),
        ("column", highs.changeColBounds, conflict.columns, col_sides),
    ):
        for k in members:
            change(k, -np.inf, np.inf)
            if not ends(highspy.HighsModelStatus.kOptimal):
                faults.append(f"not feasible without {noun} {k}")
            change(k, lower[k], upper[k])
    return faults
