from .._base.arrays import Indices
from ._layout import Layout

def schedule(layout: Layout, threads: int) -> Indices: ...
