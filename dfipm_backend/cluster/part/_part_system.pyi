from ...linalg import AugmentedSystem
from ._cohort import Cohort
from ._rim import Rim
from ._schur import BorderedSystem

class PartSystem(AugmentedSystem):
    def __init__(self, bordered: BorderedSystem, rim: Rim, team: Cohort) -> None: ...
