from ..._base.arrays import Mask, Matrix
from ..._base.threads._watch import Watch

def independent_columns(M: Matrix, rows: Mask, columns: Mask, watch: Watch) -> Mask: ...
