from ._layout import Layout

class Schedule:
    count: int
    def __init__(self, layout: Layout, solving: bool, least: float) -> None: ...
