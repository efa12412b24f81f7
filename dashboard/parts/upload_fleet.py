"""What the user says of the fleet behind an upload: its name, its unit of age, and what became of its units."""

import re
from dataclasses import dataclass

import streamlit as st

from dashboard.parts.upload_choices import Choices
from dashboard.parts.upload_words import AGE_UNIT, FATE
from dashboard.session import Context
from prognostics.fleet import SECONDS_PER
from prognostics.ingest import ReadResult
from prognostics.store import fleets

AS_FILES_SAY, BY_THRESHOLD = "As the files say, or else running", "A unit has failed once a signal reaches a level"
STATUSES = {
    AS_FILES_SAY: None,
    "They all ran to failure": "failed",
    "They are all still running": "running",
    "They were all replaced before failing": "suspended",
    BY_THRESHOLD: None,
}
_STATUS_HELP = (
    "Files can say it with a status column, with a failure or maintenance log, or by names such as train and test, "
    "or failed and running. Otherwise import the failed units first, and then the running ones."
)
_AGE_UNITS = ["cycles", "hours", "days", "years", "minutes", "seconds", "km", "starts"]


@dataclass(frozen=True)
class Limit:
    """Failure as a signal reaching a level."""

    signal: str
    level: float
    retires: bool
    """Whether the units that have reached it are out of service."""


def target(context: Context | None, files: list[str]) -> tuple[str, bool]:
    """The name of the fleet to import into, and whether it is meant to be a new one."""
    if context:
        # Someone who has tried a demo and now brings a file does not mean to mix the two.
        usual = int(context.fleet.simulated)
        if st.radio("Import into", ["This fleet", "A new fleet"], usual, horizontal=True) == "This fleet":
            return context.fleet.name, False
    return st.text_input("Name of the new fleet", _common_name(files), fleets.LONGEST_NAME, width=320), True


def name_time_unit(choices: Choices, result: ReadResult) -> None:
    guess, dated = result.records.time_unit, result.records.calendar
    usual = list(reversed(SECONDS_PER)) if dated else _AGE_UNITS
    st.selectbox(
        AGE_UNIT,
        list(dict.fromkeys([*usual, guess])),
        accept_new_options=not dated,
        help=None if dated else "Choose one, or type your own.",
        width=320,
        **choices.bound("time_unit", blank=guess),
    )


def ask_fate(key: str) -> None:
    st.radio(FATE, list(STATUSES), key=key, help=_STATUS_HELP)


def set_limit(result: ReadResult) -> Limit | None:
    if not result.records.signals:
        st.info("These files hold no signal.")
        return None
    left, right = st.columns(2)
    signal = left.selectbox("Signal", result.records.signals)
    level = right.number_input("Level", value=None, placeholder="At which it has failed", format="%g")
    retires = st.checkbox(
        "Units that have reached it are out of service", True, help="Otherwise they head the worklist until replaced."
    )
    return None if level is None else Limit(signal, level, retires)


def _common_name(files: list[str]) -> str:
    """Such as "disks" for disks_lives.csv and disks_readings.csv; else the first file's name."""
    stems = [name.partition(".")[0] for name in files]
    heads = {re.split(r"[_ -](?=[^_ -]*$)", stem)[0] for stem in stems}
    return heads.pop() if len(stems) > 1 and len(heads) == 1 else stems[0]
