from ._point import Point

class Patience:
    def observe(self, point: Point) -> None: ...
