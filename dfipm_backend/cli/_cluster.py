"""The Dask client that --scheduler and --workers ask for."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .._base.threads.cores import default_threads


@contextmanager
def client_for(scheduler: str | None, workers: int | None, threads: int | None) -> Iterator[Any]:
    """None if neither is given. Local workers share the `threads`, and end with the context."""
    if scheduler is None and workers is None:
        yield None
        return
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise ValueError("a cluster needs Dask: pip install 'dask[distributed]'") from None
    with ExitStack() as stack:
        address: Any = scheduler
        if workers is not None:
            with _ctrl_c_ignored():
                cluster = LocalCluster(
                    n_workers=workers,
                    threads_per_worker=max((threads or default_threads()) // workers, 1),
                    memory_limit=0,  # Dask's equal shares would end a worker whose blocks are large
                    dashboard_address="127.0.0.1:0",  # With None, it warns if port 8787 is taken.
                    scheduler_kwargs={"dashboard": False},
                    silence_logs=logging.CRITICAL,
                )
                address = stack.enter_context(cluster)
        try:
            client = stack.enter_context(Client(address, set_as_default=False))
        except (OSError, ValueError) as error:
            raise ValueError(f"cannot reach a scheduler at {scheduler!r}: {error}") from None
        yield client


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """New processes inherit this. A terminal sends them Ctrl-C too, which would end them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
