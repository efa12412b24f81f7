"""Writing a file so that a crash leaves either all of it or what was there before."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def drafted(out: Path) -> Iterator[Path]:
    """A place to write a file, which becomes `out` only once it is whole and on the disk."""
    draft = out.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(out)
        _sync_folder(out.parent)
    except BaseException:
        # The writer may have kept files of its own beside the draft, as DuckDB does.
        with suppress(OSError):
            for leftover in draft.parent.glob(f"{draft.name}*"):
                leftover.unlink()
        raise


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder.
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
