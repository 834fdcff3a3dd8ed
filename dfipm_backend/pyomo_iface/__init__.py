"""The Pyomo adapter. Importing it makes `SolverFactory("dfipm")` work, in both interfaces."""

from pyomo.contrib.solver.common.factory import SolverFactory as _NewFactory
from pyomo.opt import SolverFactory as _ClassicFactory

from ._answer import NAME as _NAME
from ._classic import ClassicDFIPM
from ._conflict import find_conflict
from ._contrib import DFIPM

__all__ = ["DFIPM", "ClassicDFIPM", "find_conflict"]

_DOC = "Dual feasible interior-point solver for linear programs"
# The first call also puts Pyomo's generic wrapper in the classic factory. The second replaces it,
# because it leaks options between solves and drops certificates.
_NewFactory.register(_NAME, doc=_DOC)(DFIPM)
_ClassicFactory.register(_NAME, doc=_DOC)(ClassicDFIPM)
