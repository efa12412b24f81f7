"""The report on how files were read."""

from typing import Any

from prognostics.health import find_conditions
from prognostics.ingest import ReadResult


def describe(result: ReadResult) -> dict[str, Any]:
    """The reader's own report, with the operating conditions that an analysis would find among the signals."""
    report, fleet = result.to_dict(), result.fleet
    conditions = find_conditions(fleet) if len(fleet.times) and len(fleet.columns) > 1 else fleet.conditions
    signals = [name for name in report["signals"] if name not in conditions]
    return report | {"signals": signals, "conditions": list(conditions)}
