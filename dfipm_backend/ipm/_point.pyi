from .._base.arrays import Vector
from ._form import Form

class Point:
    form: Form
    x: Vector
    y: Vector
    objective: float
    bound: float
    primal_error: float
    dual_error: float
    gap_error: float
    error: float
    farkas_reach: float
    largest_x: float
    largest_residual: float
    dual_residual: float
    residual_price: float
    price: float
    total_heft: float
    mu: float
    seeks_feasibility: bool
    suggests_farkas: bool
    suggests_polish: bool
    theta: float | None
    proximity: float | None
    def __init__(self, form: Form) -> None: ...
    def snapshot(self) -> tuple[Vector, Vector]: ...
    def box(self) -> tuple[Vector, Vector, Vector, Vector]: ...
    def evaluate(self) -> None: ...
