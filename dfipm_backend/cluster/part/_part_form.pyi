from ..._base.minimisation import Minimisation
from ...ipm import Form
from ._cohort import Cohort
from ._rim import Rim

class PartForm(Form):
    rim: Rim
    cohort: Cohort
    def __init__(self, model: Minimisation, scaling_passes: int, team: Cohort) -> None: ...
