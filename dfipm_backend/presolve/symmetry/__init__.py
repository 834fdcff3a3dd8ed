"""Folds an LP along its symmetry, after Grohe, Kersting, Mladenov and Selman (2014).

A partition of the rows and columns is *equitable* if the lines of a class have equal sides and
costs, and equal sums of entries over each class that crosses them. Averaging x and y over such
classes keeps them feasible and keeps the objective, so one line can stand for each class.
"""

from ._colours import propose_classes
from ._fold import Fold, fold

__all__ = ["Fold", "fold", "propose_classes"]
