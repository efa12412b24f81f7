"""The report on how files were read."""

from typing import Any

from prognostics.health import find_conditions
from prognostics.ingest import ReadResult


def describe(result: ReadResult) -> dict[str, Any]:
    """The reader's own report, with the operating conditions that an analysis would find among the signals."""
    report = result.to_dict()
    if not report["rows"]:
        return report
    fleet = result.fleet
    conditions = find_conditions(fleet) if len(fleet.columns) > 1 else fleet.conditions
    signals = [name for name in report["signals"] if name not in conditions]
    return report | {"signals": signals, "conditions": list(conditions)}
