from ...problem import LinearProgram
from .._text import Text

class Parser:
    line: int
    doubts: list[str]
    def __init__(self, relax_integrality: bool, maximize: bool | None) -> None: ...
    def read(self, text: Text) -> LinearProgram: ...
