"""Fitted models, kept beside the store. They are disposable: a missing or damaged one is fitted again.

An entry is a seal, the digest of a pickle, and the pickle. The seal covers the digest and not the pickle itself, so the
first bytes tell whether an entry is ours.
"""

import hashlib
import hmac
import pickle
import shutil
import sys
import uuid
from collections.abc import Collection
from contextlib import suppress
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from prognostics.store import Store
from prognostics.workflows.analysing.secret import secret

_DIGEST = hashlib.sha256().digest_size
_HEADER = 2 * _DIGEST
_LIBRARIES = ("numba", "numpy", "pandas", "pyarrow", "scikit-learn", "scipy")
"""Those whose objects a model may hold."""


class ModelCache:
    """Unpickling runs code, and anyone may have written this folder. So only what our secret sealed is unpickled."""

    def __init__(self, store: Store, fleet: int) -> None:
        self.folder, self._fleet = store.workspace / "models" / str(fleet), fleet

    def has(self, key: str) -> bool:
        """Whether this installation put an entry under this key. Damage that leaves its length shows only to `get`."""
        return self._sealed_digest(key) is not None

    def get(self, key: str) -> Any:
        """What was put under this key, or None."""
        if (digest := self._sealed_digest(key)) is None:
            return None
        path = self.folder / key
        try:
            status = path.stat()
            return _load(path, digest, status.st_mtime_ns)
        except Exception:  # Unpickling can raise anything.
            return None

    def put(self, key: str, fitted: object) -> None:
        draft, body = self.folder / f"{uuid.uuid4().hex}.draft", pickle.dumps(fitted, protocol=5)
        digest = hashlib.sha256(body).digest()
        # A full disk costs only a later refit.
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(self._seal(key, len(body), digest) + digest + body)
            draft.replace(self.folder / key)

    def keep_only(self, keys: Collection[str]) -> None:
        if self.folder.is_symlink():  # In a folder that someone sent, it could lead to any of the user's files.
            return
        for path in self.folder.glob("*"):
            if path.name not in keys:
                with suppress(OSError):
                    path.unlink()

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _sealed_digest(self, key: str) -> bytes | None:
        path = self.folder / key
        with suppress(OSError):
            if path.is_file():  # Opening a pipe would wait for ever.
                with path.open("rb") as file:
                    seal, digest = file.read(_DIGEST), file.read(_DIGEST)
                if hmac.compare_digest(seal, self._seal(key, path.stat().st_size - _HEADER, digest)):
                    return digest
        return None

    def _seal(self, key: str, length: int, digest: bytes) -> bytes:
        """Other code or other libraries may lay their objects out otherwise, so their entries do not match either."""
        facts = (installation(), self._fleet, key, length, digest.hex())
        return hmac.digest(secret(), "\0".join(map(str, facts)).encode(), "sha256")


@lru_cache(maxsize=32)
def _load(path: Path, digest: bytes, modified: int) -> Any:
    content = memoryview(path.read_bytes())
    if hashlib.sha256(content[_HEADER:]).digest() == digest:
        return pickle.loads(content[_HEADER:])
    # Damaged, unless it was replaced just now. Once it is gone, `has` agrees.
    if content[_DIGEST:_HEADER] == digest:
        path.unlink()
    return None


@cache
def installation() -> str:
    """Stands for this Python, its numerical libraries, and the code that fits models."""
    python = sys.implementation.name, *sys.version_info[:3]
    return repr((python, [version(name) for name in _LIBRARIES], _source_digest().hex()))


def _source_digest() -> bytes:
    package = Path(__file__).parents[2]
    # Models hold objects from every layer below them, and the condition of a fleet is pickled too.
    parts = ("life", "health", "methods", "evaluation", "auto")
    files = [*package.glob("*.py"), *(Path(__file__).with_name(name) for name in ("condition.py", "indicators.py"))]
    files += [path for part in parts for path in (package / part).rglob("*.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).digest()
