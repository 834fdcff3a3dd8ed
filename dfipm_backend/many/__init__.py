"""Many LPs in one call: cut into batches, which threads or a Dask cluster solve."""

from ._driver import solve_many

__all__ = ["solve_many"]
