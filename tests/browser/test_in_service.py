"""Real disks, from their two tables to a report."""

import io
import re

import pandas as pd
import pytest
from pypdf import PdfReader

from tests.browser.test_upload import start_new_fleet

pytestmark = pytest.mark.long

MODEL = "ST4000DM000"


def test_two_tables_become_a_filtered_worklist_a_units_reasons_and_a_pdf(serve, visit, datasets):
    lives, readings = (pd.read_csv(datasets / "service" / f"disks_{name}.csv.gz") for name in ("lives", "readings"))
    lives = lives.drop(columns="held_out").sample(3000, random_state=0)
    tables = {"lives": lives, "readings": readings[readings["unit"].isin(lives["unit"])]}
    files = [(f"disks_{name}.csv", table.to_csv(index=False).encode()) for name, table in tables.items()]
    server, running = serve(), lives[lives["status"] == "running"].astype({"unit": str}).set_index("unit")
    tab = start_new_fleet(visit(server), "Disks", *files).click("Import").see("Imported")
    tab.come_back_after(server).go("Fleet")
    assert re.search(rf"These \d+ of {len(running):,} units hold half of the [\d.]+ failures expected", tab.text)

    rows = tab.select("Filter", f"model: {MODEL}").table
    assert f"{(running['model'] == MODEL).sum():,} units, with" in tab.text
    assert set(running["model"][[row["Unit"] for row in rows]]) == {row["model"] for row in rows} == {MODEL}

    tab.open_row(0, "Its risk, as it aged").see("What moves its risk")
    assert f"model: {MODEL}" in tab.text
    reason = re.search(r"Its risk is raised most by (smart_\d+)", tab.text)[1]
    assert tab.table[0]["Input"] == reason

    unit = rows[0]["Unit"]
    pdf = tab.go("Reports").select("Units", unit).download("Download PDF")
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())
    for words in (f"Unit {unit}", f"raised most by {reason}", "by model", "Brier skill"):
        assert words in text
