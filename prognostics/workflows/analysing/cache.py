"""Fitted models, kept beside the store. They are disposable: a missing or damaged one is fitted again."""

import hashlib
import pickle
import shutil
import uuid
from collections.abc import Collection
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from prognostics.store import Store


class ModelCache:
    """Only this program writes here. Nothing that a user supplies is ever unpickled."""

    def __init__(self, store: Store, fleet: int) -> None:
        self.folder = store.workspace / "models" / str(fleet)

    def get(self, key: str) -> Any:
        """What was put under this key, or None."""
        path = self.folder / key
        try:
            status = path.stat()
            return _load(path, status.st_mtime_ns, status.st_size)
        except Exception:  # Unpickling a damaged file can raise anything.
            return None

    def put(self, key: str, fitted: object) -> None:
        draft, body = self.folder / f"{uuid.uuid4().hex}.draft", pickle.dumps(fitted, protocol=5)
        # A full disk costs only a later refit.
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_seal(body) + body)
            draft.replace(self.folder / key)

    def keep_only(self, keys: Collection[str]) -> None:
        for path in self.folder.glob("*"):
            if path.name not in keys:
                with suppress(OSError):
                    path.unlink()

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


@lru_cache(maxsize=32)
def _load(path: Path, modified: int, size: int) -> Any:
    content, length = memoryview(path.read_bytes()), hashlib.sha256().digest_size
    return pickle.loads(content[length:]) if content[:length] == _seal(content[length:]) else None


def _seal(body: bytes | memoryview) -> bytes:
    """Tells a file that is damaged, or was written by other code than this, which may lay its objects out otherwise."""
    digest = hashlib.sha256(_source_digest())
    digest.update(body)
    return digest.digest()


@cache
def _source_digest() -> bytes:
    package = Path(__file__).parents[2]
    # Models hold objects from every layer below them, and the condition of a fleet is pickled too.
    parts = ("life", "health", "methods", "evaluation", "auto")
    files = [*package.glob("*.py"), *(Path(__file__).with_name(name) for name in ("condition.py", "indicators.py"))]
    files += [path for part in parts for path in (package / part).rglob("*.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).digest()
