"""The choice between threads and a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from tchedge_cli.engine.executor import Executor, keep_freed_memory
from tchedge_cli.errors import InputError, option_name
from tchedge_cli.threads import usable_cores


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """Give threads on this machine, or the cluster at `scheduler`."""
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few; use 1 or more")
    keep_freed_memory()
    if scheduler is None:
        yield Executor(workers or usable_cores())
        return
    if not scheduler.strip():
        raise InputError(
            f"{option_name('scheduler')}: the address is empty; give it as tcp://HOST:PORT"
        )
    try:
        from tchedge_cli.engine.cluster import connect
    except ImportError:
        raise InputError(
            f"{option_name('scheduler')}: Dask is not installed; run pip install '.[dask]' in "
            "tchedge's folder"
        ) from None
    with connect(scheduler, workers or usable_cores()) as executor:
        yield executor
