from ..._base.arrays import Indices
from ..._base.minimisation import Minimisation
from ..._base.threads._watch import Watch

def propose_classes(model: Minimisation, watch: Watch) -> Indices | None: ...
