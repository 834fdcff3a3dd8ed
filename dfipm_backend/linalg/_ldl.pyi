from .._base._watch import Watch
from .._base.arrays import Indices
from ._layout import Layout

class Factor:
    layout: Layout
    def __init__(self, layout: Layout, tasks: Indices, workers: int, watch: Watch) -> None: ...
    def work(self, worker: int) -> None: ...
