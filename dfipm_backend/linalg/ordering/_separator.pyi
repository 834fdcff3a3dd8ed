from ..._base.threads._watch import Watch
from ..._base.arrays import Indices, Mask

def separate(start: Indices, neighbour: Indices, seed: int, watch: Watch) -> tuple[float, Mask]: ...
