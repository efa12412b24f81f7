"""Who is looking, and whether they may change anything. `app.py` asks before any page, query or download."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Visitor:
    name: str
    """Recorded beside what they import and note; empty where nobody signs in."""
    can_edit: bool


def visitor() -> Visitor:
    """On loopback, and behind a proxy that signs users in, whoever arrives may edit."""
    return Visitor("", can_edit=True)
