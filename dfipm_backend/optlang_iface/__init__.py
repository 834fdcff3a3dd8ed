"""The adapter for optlang. Importing it makes cobra's `model.solver = "dfipm"` work."""

import sys

import optlang

from ._configuration import Configuration
from ._elements import Constraint, Objective, Variable
from ._model import Model

__all__ = ["Configuration", "Constraint", "Model", "Objective", "Variable"]

_INTERFACE = sys.modules[__name__]

# cobra finds its solvers among optlang's attributes, and reads their names off their modules'.
__name__ = "optlang.dfipm_interface"
sys.modules[__name__] = optlang.dfipm_interface = _INTERFACE
optlang.available_solvers["DFIPM"] = True
