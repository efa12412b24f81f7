"""Two nights from PostgreSQL to a notice, with the dashboard open all the while."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.nightly.plant import NIGHTLY, START
from tests.nightly.servers import SECRET

pytestmark = pytest.mark.long


def history():
    """Each pump's vibration climbs from 2 to 8 mm/s over its life. `left` is the days that it has after day 200."""
    random, tables = np.random.default_rng(0), []
    lives = {f"old-{number}": (life, -10 - number) for number, life in enumerate(range(90, 150, 5))}
    for unit, (life, left) in (lives | {"P-1": (120, 4), "P-2": (120, 60), "P-3": (120, 90)}).items():
        ages = np.arange(life + 1)
        table = {
            "unit": unit,
            "time": (START + pd.to_timedelta(200 + left - life + ages, "D")).tz_localize("UTC"),
            "vibration": (2 + 6 * (ages / life) ** 2 + random.normal(0, 0.03, len(ages))).round(3),
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def test_two_nights_with_a_late_reading_and_a_refused_delivery(
    run, postgresql, webhook, serve, visit, tmp_path, monkeypatch
):
    monkeypatch.setenv("PROGNOSTICS_DATABASE", postgresql.url)
    monkeypatch.setenv("PROGNOSTICS_NOTIFY", webhook.url)

    def named(message):
        return re.findall(r"^Unit (\S+):", message["message"], re.MULTILINE)

    table, day = history(), (START + pd.Timedelta(days=200)).tz_localize("UTC")
    late = (table["unit"] == "P-2") & (table["time"] == day)
    postgresql.execute("CREATE TABLE readings (unit text, time timestamptz, vibration numeric(6, 3))")
    postgresql.insert("readings", table[(table["time"] <= day) & ~late])

    postgresql.execute(
        "CREATE TABLE failures AS SELECT unit, max(time) AS time FROM readings WHERE unit LIKE 'old%' GROUP BY unit"
    )
    nightly = ["import", "pumps", "--query", NIGHTLY, "--events-query", "SELECT * FROM failures"]

    run(*nightly)
    run("analyze", "pumps", "--method", "general-path", "--signal", "vibration", "--threshold", "7.8")
    assert [named(message) for message in webhook.accepted] == [["P-1"]]
    server = serve(tmp_path / "store.duckdb")
    tab = visit(server).open().see("1 of 3 running units needs action")

    # P-2's reading of yesterday arrives only now, and it alone shows the jump: today P-2 has none.
    today = table[(table["time"] == day + pd.Timedelta(days=1)) & (table["unit"] != "P-2")]
    postgresql.insert("readings", pd.concat([today, table[late].assign(vibration=8.4)]))
    webhook.status = 503
    assert "Imported 3 readings" in run(*nightly).out
    assert "HTTP status 503" in run("analyze", "pumps", code=2).err
    assert ([named(message) for message in webhook.refused], len(webhook.accepted)) == ([["P-2"]], 1)
    tab.see("1 unit is past the threshold")
    assert [row["Unit"] for row in tab.table] == ["P-2", "P-1", "P-3"]

    webhook.status = 200
    run("analyze", "pumps")
    assert "no notice was sent" in run("analyze", "pumps").out
    assert [named(message) for message in webhook.accepted] == [["P-1"], ["P-2"]]
    (caution,) = re.findall(r"^Caution: (.*)", webhook.accepted[1]["message"], re.MULTILINE)
    assert caution in tab.text
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]
