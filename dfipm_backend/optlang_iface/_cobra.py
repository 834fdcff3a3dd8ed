"""Enter the interface in cobra's tables, once cobra is whole."""

import sys

import cobra.util.solver

cobra.util.solver.solvers["dfipm"] = sys.modules["optlang.dfipm_interface"]
cobra.util.solver.qp_solvers.append("dfipm")  # or MOMA would change to another solver
