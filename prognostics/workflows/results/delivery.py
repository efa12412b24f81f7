"""Sending a notice through Apprise. An address is a secret, so neither it nor Apprise's words on it are repeated."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from prognostics.errors import OptionError, PrognosticsError
from prognostics.workflows.results.notice import Notice

_VERBATIM = ("E-Mail", "JSON", "Form", "XML")
_MARKDOWN_AS_TEXT = ("Discord", "Mattermost", "Zulip")
"""They render Markdown in what Apprise sends them as plain text."""
# Chat services find mentions, links, emoji codes and templates even in escaped text. A word joiner breaks them up.
_ACTIVE = re.compile(r"@(?=\S)|<(?=[!@#/\w])|:(?=//|[\w+-]+:)|www(?=\.)|\{(?=\{)", re.IGNORECASE)


class DeliveryError(PrognosticsError):
    """A notice did not reach all of its addresses."""


@dataclass(frozen=True, repr=False)
class Recipients:
    services: tuple[Any, ...]

    @classmethod
    def at(cls, addresses: Sequence[str]) -> Recipients:
        """Each may hold several, parted by spaces. Nothing is sent yet."""
        try:
            import apprise
        except ImportError:
            raise OptionError("Sending a notice needs the notify extra. Install fleet-prognostics[notify].") from None
        # A redirected POST becomes a GET, whose success would pass for delivery.
        asset = apprise.AppriseAsset(
            app_id="Fleet prognostics", interpret_emojis=False, interpret_escapes=False, http_redirects=False
        )
        services: list[Any] = []
        for number, address in enumerate(addresses, 1):
            found = apprise.Apprise(asset=asset)
            try:
                with _unlogged(logging.CRITICAL):
                    is_known = found.add(address.strip())
            except Exception:
                is_known = False
            if not is_known:
                which = f"Address {number} to notify" if len(addresses) > 1 else "The address to notify"
                raise OptionError(
                    f"{which} is not one that Apprise knows, or lacks a part. Write it like "
                    "mailtos://user:password@host?to=name@plant.example or jsons://host/path for a webhook, "
                    "or give the address of a Teams or Slack webhook."
                )
            services += found
        for service in services:
            service.optional = False  # Or its failure would be reported as success.
        return cls(tuple(services))

    def send(self, report: Mapping[str, Any]) -> bool:
        """Whether there was news to send. Every address is tried, and any failure is then raised."""
        if not report["newly_need_action"]:
            return False
        faults = [
            f"address {number} ({service.service_name}) {fault}"
            for number, service in enumerate(self.services, 1)
            if (fault := _deliver(service, Notice(report)))
        ]
        if faults:
            raise DeliveryError(
                f"The notice was not delivered: {'; '.join(faults)}. The forecasts are stored, and the next run will "
                "send it again. Check the address and its server."
            )
        return True


@contextmanager
def _unlogged(level: int) -> Iterator[None]:
    """Apprise logs the addresses that it rejects, and it and urllib3 the paths that they post to."""
    before = logging.root.manager.disable
    logging.disable(max(level, before))
    try:
        yield
    finally:
        logging.disable(before)


def _deliver(service: Any, notice: Notice) -> str:
    """What went wrong, if anything did."""
    from apprise import Apprise, NotifyFormat

    body = _body(service, notice.lines(lambda lines: _fits(service, notice.title, _body(service, lines))))
    # Its warnings are wanted, for the cause of a failure.
    with _unlogged(logging.INFO):
        # Told that it is text, Apprise escapes it for a service that takes HTML or Markdown.
        result = Apprise(service, asset=service.asset).notify(body, notice.title, "warning", NotifyFormat.TEXT)
    if result:
        return ""
    told = " ".join(entry.message for entry in result.logs())
    if status := re.search(r"\berror=(\d{3})\b", told):
        return f"answered with HTTP status {status[1]}"
    return "gave no connection, or refused the sign-in" if "connection" in told.lower() else "did not take it"


def _body(service: Any, lines: list[str]) -> str:
    from apprise import NotifyFormat

    name, form = str(service.service_name), service.resolve_format(NotifyFormat.TEXT)
    # Markdown runs single lines together.
    text = ("\n\n" if form == NotifyFormat.MARKDOWN else "\n").join(lines)
    if name not in _VERBATIM or form == NotifyFormat.MARKDOWN:
        text = _ACTIVE.sub("\\g<0>\u2060", text)
    if name in _MARKDOWN_AS_TEXT and form == NotifyFormat.TEXT:
        text = _escaped(NotifyFormat.MARKDOWN, text)
    return text


def _fits(service: Any, title: str, body: str) -> bool:
    """Measured as sent: escaped, and with the title, which some services count or put in the body."""
    from apprise import NotifyFormat

    form = service.resolve_format(NotifyFormat.TEXT)
    shares_room = service.title_maxlen <= 0 or service.overflow_amalgamate_title
    sent = _escaped(form, f"{title}\n\n{body}" if shares_room else body)
    room = service.body_maxlen - (service.overflow_max_display_count_width + service.overflow_buffer) * shares_room
    too_many_lines = 0 < service.body_max_line_count <= sent.count("\n")
    return not too_many_lines and max(len(sent), len(service.dialect_convert(sent, form))) <= room


def _escaped(form: Any, text: str) -> str:
    from apprise import NotifyFormat
    from apprise.conversion import convert_between

    return str(convert_between(NotifyFormat.TEXT, form, text))  # type: ignore[no-untyped-call]
