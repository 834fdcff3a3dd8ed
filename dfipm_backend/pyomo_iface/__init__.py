"""The Pyomo adapter. Importing it makes `SolverFactory("dfipm")` work, in both interfaces."""

from pyomo.contrib.solver.common.factory import SolverFactory as _NewFactory
from pyomo.opt import SolverFactory as _ClassicFactory

from .._hosts.hook import warn_unregistered as _warn_unregistered
from ._answer import NAME as _NAME
from ._classic import ClassicDFIPM
from ._classic_persistent import PERSISTENT_NAME as _PERSISTENT_NAME
from ._classic_persistent import PersistentDFIPM as _PersistentDFIPM
from ._conflict import find_conflict
from ._contrib import DFIPM

__all__ = ["DFIPM", "ClassicDFIPM", "find_conflict"]

_DOC = "Dual feasible interior-point solver for linear and convex quadratic programs"
# The first call also puts Pyomo's generic wrapper in the classic factory. The second replaces it,
# because it leaks options between solves and drops certificates.
_NewFactory.register(_NAME, doc=_DOC)(DFIPM)
_ClassicFactory.register(_NAME, doc=_DOC)(ClassicDFIPM)
_ClassicFactory.register(_PERSISTENT_NAME, doc=f"{_DOC}, persistent")(_PersistentDFIPM)

# The Benders cut generator refuses a solver until it knows the sign of its duals.
try:
    from pyomo.contrib.benders.benders_cuts import solver_dual_sign_convention as _signs

    _signs[_NAME] = _signs[_PERSISTENT_NAME] = _signs["gurobi"]  # whose signs we share
except Exception as _error:
    _warn_unregistered("Pyomo's Benders cut generator", _error)
