"""The units that newly need action, as a message in plain text."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from prognostics import wording

# Services escape a message's body but not its title, so only a name that means nothing in any markup goes there.
_PLAIN_NAME = re.compile(r"(?:[^\W_]|[ ,()-]){1,60}")
_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True)
class Notice:
    report: Mapping[str, Any]
    """As `alerts.announce` gives it."""

    @property
    def title(self) -> str:
        name = self.report["fleet"]
        return f"{name}: {self._news}" if _PLAIN_NAME.fullmatch(name) else self._news

    def lines(self, fits: Callable[[list[str]], bool]) -> list[str]:
        """As much as `fits`. Units give way before doubts do, and the message counts whatever it leaves out."""
        units, doubts = list(map(self._unit, self.report["newly_need_action"])), self.report["doubts"]
        in_brief = [f"{wording.counted(len(doubts), 'cautions')}: see the Fleet page."] if doubts else []
        whole = [f"Caution: {doubt}" for doubt in doubts]
        for opening, closing in ((self._summary, whole), (self._summary, in_brief), ([f"{self._news}."], in_brief)):
            if lines := _fullest(opening, units, closing, fits):
                return lines
        return [f"{self._news}. See the Fleet page."]

    @property
    def _news(self) -> str:
        count = len(self.report["newly_need_action"])
        return f"{wording.counted(count, 'units')} newly {'needs' if count == 1 else 'need'} action"

    @property
    def _summary(self) -> list[str]:
        report = self.report
        blind = f" Units with no forecast: {report['without_forecast']:,}." if report["without_forecast"] else ""
        return [
            f'Fleet "{report["fleet"]}": {self._news}, which makes {report["need_action"]:,} of '
            f"{report['running']:,} running.{blind}",
            f"{report['rule']} Risks are within {self._span(report['horizon'])}, as forecast by {report['method']}.",
            *filter(None, [report["limits"]]),
        ]

    def _unit(self, unit: Mapping[str, Any]) -> str:
        facts = [] if unit["risk"] is None else [f"{wording.risk(unit['risk'])} risk"]
        if unit["due_now"]:
            facts.append("act now")
        elif unit.get("act_by"):
            clock = self.report["time_unit"] if self.report["time_unit"] in ("minutes", "seconds") else "days"
            facts.append(f"act by {wording.day(pd.Timestamp(unit['act_by']), clock)}")
        elif unit["act_within"] is not None:
            facts.append(f"act within {self._span(wording.significant(unit['act_within'], 2))} of its last reading")
        return f"Unit {unit['unit']}: {', '.join(facts)}. {unit['note']}"

    def _span(self, span: float) -> str:
        return wording.counted(wording.age(span), self.report["time_unit"])


def _fullest(
    opening: list[str], units: list[str], closing: list[str], fits: Callable[[list[str]], bool]
) -> list[str] | None:
    """The lines with as many units as fit, or None if not one does."""

    def naming(count: int) -> list[str]:
        rest = [f"And {len(units) - count:,} more: see the Fleet page."] if count < len(units) else []
        return list(map(_one_line, [*opening, *units[:count], *rest, *closing]))

    if fits(whole := naming(len(units))):
        return whole
    count = bisect_left(range(1, len(units)), True, key=lambda count: not fits(naming(count)))
    return naming(count) if count else None


def _one_line(text: str) -> str:
    """A name can neither start a line of its own nor turn the words after it around."""
    shown = "".join(" " if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in text)
    return " ".join(_REORDERING.sub("", shown).split())
