"""A database's address. No message repeats it, since a mistyped one may have its password anywhere."""

from __future__ import annotations

import re
from pathlib import Path
from urllib.parse import unquote, unquote_plus

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from prognostics.errors import OptionError

_FORM = "Write it like postgresql://user:password@host:5432/database or sqlite:///plant.db"
_SECRET = re.compile(r"(?:pass\w*|pwd|secret|token|key)=(\{(?:[^}]|\}\})*\}|[^&;]*)", re.IGNORECASE)


def parse_address(address: str) -> URL:
    try:
        url = make_url(re.sub(r"^postgres(?=[:+])", "postgresql", address.strip()))
    except (ArgumentError, ValueError):
        raise OptionError(f"The database's address cannot be read. {_FORM}.") from None
    if url.get_backend_name() == "sqlite":
        _check_file(url)
    # The rest of such a password would be taken for the host, and sent to the name server.
    elif (url.password is not None and "@" in address.split(":", 2)[2].partition("@")[2]) or (
        url.username is not None and re.search(r"\?\w+=", address.partition("@")[0])
    ):
        raise OptionError('The database\'s address has an "@" that is not the one before the host. Write it as %40.')
    # Each statement would be committed at once, outside the transaction that only reads.
    return url.difference_update_query([name for name in url.query if name.lower() == "autocommit"])


def without_secrets(text: str, address: str) -> str:
    """A driver's words, less any password of the address that they quote."""
    found = re.findall(r"://[^:/]*:([^@]*)@", address)
    for spelling in (address, unquote_plus(address)):
        found += _SECRET.findall(spelling)
    secrets = {spelt(secret) for secret in found for spelt in (str, unquote, unquote_plus)}
    secrets |= {secret[1:-1] for secret in secrets if secret.startswith("{")}
    # After an "&" that was not escaped, the rest of a password passes for further options.
    if first := _SECRET.search(address):
        secrets |= {part for part in re.split("[&=]", address[first.end() :]) if f'"{part}"' in text}
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        # Stars in the middle of plain words would spell a short one out.
        text = re.sub(re.escape(secret) if len(secret) > 3 else rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
    return text


def _check_file(url: URL) -> None:
    """SQLite would create the file."""
    if url.username or url.password or url.host or url.port or not url.database:
        raise OptionError("An SQLite address is sqlite:/// and then the file's path, as in sqlite:////srv/plant.db.")
    if "uri" not in url.query and not Path(url.database).is_file():
        raise OptionError(
            f"There is no SQLite file at {Path(url.database).absolute()}. "
            "Check the path, which comes after the three slashes of sqlite:///."
        )
