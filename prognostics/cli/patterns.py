"""Wildcards in the names of input files. No shell on Windows expands them, and nor does a scheduler anywhere."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from prognostics.errors import DataError, OptionError

# As a path, an address loses one of its two slashes. A drive has one letter.
ADDRESS = re.compile(r"[\w+]{2,}:[/\\].*(@|\?\w+=)|(postgres|sqlite|mysql|mssql|oracle)[\w+]*:[/\\]")
_WILDCARD = re.compile(r"[*?]|\[.+\]")


def expanded(paths: Iterable[Path] | None) -> list[Path]:
    return [match for path in paths or () for match in _matches(path)]


def only_match(path: Path | None) -> Path | None:
    """For a flag that takes one file or folder."""
    matches = _matches(path) if path else []
    if len(matches) > 1:
        raise OptionError(f"{path} matches both {matches[0]} and {matches[1]}, where only one can be used. Name it.")
    return matches[0] if matches else None


def expanded_queries(queries: Iterable[str] | None) -> list[str]:
    """Patterns of .sql files become those files. SQL stays as it is."""
    from prognostics.ingest.database.query import is_file_name

    return [
        str(match) for query in queries or () for match in (_matches(Path(query)) if is_file_name(query) else [query])
    ]


def _matches(given: Path) -> list[Path]:
    path = Path(os.path.expanduser(given))  # noqa: PTH111 (it never raises)
    # An address may hold a password, which the error below would print.
    if not _WILDCARD.search(str(path)) or os.path.lexists(path) or ADDRESS.match(str(given)):
        return [given]
    from prognostics.ingest.tables.sources import SYSTEM_FILE
    from prognostics.names import natural_key

    # A folder that exists is meant as written, and so are brackets wherever that finds something.
    root = next(filter(os.path.isdir, path.parents), Path())
    pattern = str(path.relative_to(root) if path.is_relative_to(root) else path)
    for spelling in dict.fromkeys([pattern.replace("[", "[[]"), pattern]):
        names = glob.glob(spelling, root_dir=root, recursive=True)  # noqa: PTH207 (pathlib's takes in hidden files)
        if found := {root / name for name in names if not SYSTEM_FILE.search(Path(name).name)}:
            # A folder is read whole, so its files would count twice.
            outermost = (match for match in found if found.isdisjoint(match.parents))
            return sorted(outermost, key=lambda match: natural_key(match.as_posix()))
    raise DataError(f"No file matches {given}. Check the folder and the pattern.")
