"""`basis_fn` and `warmstart_fn`. The files are HiGHS's, so either solver can start the other."""

import re
from pathlib import Path

from ..result import Basis
from ._compile import CompiledModel

_HEADER = "HiGHS_basis_file v2\nValid\n"
# linopy names a column "x" and a row "c", followed by its label.
_ENTRY = re.compile(r"^([xc]\d+) ([0-3])$", re.MULTILINE)
_AT_LOWER, _BASIC = 0, 1


def write_basis(path: Path, compiled: CompiledModel, basis: Basis) -> None:
    with open(path, "w", encoding="ascii") as file:
        file.write(_HEADER)
        for title, letter, axis, codes in (
            ("Columns", "x", compiled.columns, basis.columns),
            ("Rows", "c", compiled.rows, basis.rows),
        ):
            file.write(f"# {title} {codes.size}\n")
            pairs = zip(axis.labels.tolist(), codes.tolist(), strict=True)
            file.writelines(f"{letter}{label} {code}\n" for label, code in pairs)


def read_basis(path: Path, compiled: CompiledModel) -> Basis:
    """Match by label. A row that the file lacks is basic, and such a column is not."""
    text = Path(path).read_text(encoding="ascii", errors="replace")
    codes = {name: int(code) for name, code in _ENTRY.findall(text)}
    if not (text.startswith(_HEADER) and codes):
        raise ValueError(f"{path} holds no basis that dfipm or HiGHS wrote for a linopy model")
    return Basis(
        [codes.get(f"c{label}", _BASIC) for label in compiled.rows.labels.tolist()],
        [codes.get(f"x{label}", _AT_LOWER) for label in compiled.columns.labels.tolist()],
    )
