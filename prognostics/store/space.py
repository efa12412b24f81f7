"""Giving space back. DuckDB reuses the blocks that it frees, but its file shrinks only by being written afresh."""

import os
import shutil
import time
from pathlib import Path

from prognostics.drafts import drafted, remove_abandoned
from prognostics.store import upkeep
from prognostics.store.engine import attached
from prognostics.store.file import DatabaseFile, Db, StoreError, log_of

_FREE_SHARE, _FREE_BYTES = 0.2, 2 * 2**20


def is_wasteful(db: Db) -> bool:
    used, free = _bytes(db)
    return free > max(_FREE_SHARE * (used + free), _FREE_BYTES)


def rewrite(file: DatabaseFile, workspace: Path, patience: float) -> None:
    """Puts a packed copy in the file's place, in one step, once the copy is known to hold the same."""
    with file.alone(patience) as (db, let_go):
        remove_abandoned(workspace, before=time.time() + 1)
        db.execute("CHECKPOINT")
        # Filling the disk would make other programs' writes fail.
        if shutil.disk_usage(workspace).free < 1.2 * _bytes(db)[0]:
            raise StoreError(f"There is no room for a second copy of {file.path}. Free some disk space first.")
        with drafted(file.path, workspace) as draft:
            db.begin()
            expected = upkeep.checksums(db)
            upkeep.copy(db, draft)
            let_go()  # Windows replaces no open file.
            with attached(draft, read_only=True) as packed:
                same = upkeep.checksums(packed) == expected
            if not same or log_of(file.path).exists():
                raise StoreError(f"A copy of {file.path} came out different, so it was left as it is. Check the disk.")
            _take_rights(file.path, draft)


def _bytes(db: Db) -> tuple[int, int]:
    query = """SELECT used_blocks * block_size, free_blocks * block_size FROM pragma_database_size()
        WHERE database_name = current_database()"""
    used, free = db.execute(query).fetchall()[0]
    return used, free


def _take_rights(original: Path, draft: Path) -> None:
    """Whoever could use the store must still be able to, even if an administrator compacts it."""
    was, now = original.stat(), draft.stat()
    if (was.st_uid, was.st_gid) != (now.st_uid, now.st_gid):
        os.chown(draft, was.st_uid, was.st_gid)
    shutil.copystat(original, draft)
    os.utime(draft)
