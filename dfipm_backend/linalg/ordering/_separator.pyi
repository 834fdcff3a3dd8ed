from ..._base.arrays import Indices, Mask
from ..._base.threads._watch import Watch

def separate(start: Indices, neighbour: Indices, seed: int, watch: Watch) -> tuple[float, Mask]: ...
