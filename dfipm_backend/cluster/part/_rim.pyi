from ..._base.threads._watch import Watch
from ...linalg.ldl._coupling import Coupling
from ._edge import Edge

class Rim:
    edge: Edge
    def __init__(self, coupling: Coupling, edge: Edge, watch: Watch) -> None: ...
