"""The names of statuses and time units, and the order of ids. It loads no library, so listing a store need not."""

import re
import sys
from typing import Literal

Status = Literal["failed", "running", "suspended"]
STATUSES: tuple[Status, ...] = ("failed", "running", "suspended")
SECONDS_PER = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}
_DIGITS = re.compile(r"[0-9]+")


def natural_key(unit: str) -> tuple[str, str]:
    """Orders ids as people do: "pump 2" before "pump 10"."""
    return _DIGITS.sub(_by_size, unit), unit


def _by_size(number: re.Match[str]) -> str:
    """Text that sorts before any letter, and then by the number's length. Text compares far faster than lists do."""
    digits = number[0].lstrip("0")
    return f"\0{chr(min(len(digits), sys.maxunicode))}{digits}"
