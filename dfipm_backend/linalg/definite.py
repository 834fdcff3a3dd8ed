"""Tells whether a symmetric matrix is positive definite."""

import numpy as np

from .._base.arrays import Matrix, Vector
from .._base.numerics._products import transposed_times
from .._base.numerics._symmetric import diagonal_of
from .._base.threads import Team
from .._base.threads._watch import Watch
from .ldl._augmented import AugmentedSystem
from .ldl.analysis import analyse


def first_negative_pivot(H: Matrix, shift: Vector) -> int:
    """A column at which Cholesky's method fails on H plus a positive diagonal, or −1."""
    n, diagonal = H.columns, diagonal_of(H)
    if (diagonal + shift).min() <= 0:
        return int((diagonal + shift).argmin())
    if (transposed_times(H, np.ones(n))[1] <= 2 * np.abs(diagonal) + shift).all():
        return -1  # The diagonal dominates.
    no_rows = Matrix(0, n, np.zeros(n + 1, np.int32), H.row[:0], H.value[:0])
    with Team(1, Watch(None)) as team:
        analysis = analyse(no_rows, np.zeros(0, bool), team, H=H, factorisations=1)
        system = AugmentedSystem(analysis, team)
        system.factor(shift)
    return system.first_mended()
