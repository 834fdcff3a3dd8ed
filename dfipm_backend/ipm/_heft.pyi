from ._point import Point

class Heft:
    def __init__(self, point: Point) -> None: ...
