"""Where a command's work runs."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext


@contextmanager
def working_on(scheduler: str | None) -> Iterator[None]:
    """Sends the block's folds and batches to a scheduler's workers. Without one, they stay on this machine."""
    from prognostics.cluster import connect
    from prognostics.parallel import using

    with connect(scheduler) if scheduler else nullcontext() as executor, using(executor):
        yield
