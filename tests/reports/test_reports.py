import io
import re
from dataclasses import replace
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
import typst
from pypdf import PdfReader

import prognostics as pg
from prognostics.ingest import Records
from prognostics.reports import font_warnings, pdf, to_csv, to_pdf, to_xlsx
from prognostics.store import Store
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing
from prognostics.workflows.data.importing import add_records
from prognostics.workflows.results import reporting
from prognostics.workflows.results.reporting import gather
from tests.cli.harness import exit_code
from tests.reports.pumps import AGES, NAME, ODD, pumps, stored

pytestmark = pytest.mark.filterwarnings("ignore:.*extension is not supported")  # openpyxl skips the data bars.


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    store, number = stored(tmp_path_factory.mktemp("reports"), pumps())
    editing.add_note(store, number, "=1+1", "Noisy #panic() bearing")
    return store


@pytest.fixture(scope="module")
def report(store):
    return gather(store, NAME)


@pytest.fixture
def run(capsys, store):
    def run(command, *arguments):
        return exit_code(command, NAME, "--store", store.path, *arguments), *capsys.readouterr()

    return run


def pages_of(report):
    texts = (page.extract_text() for page in PdfReader(io.BytesIO(to_pdf(report))).pages)
    return [re.sub(r"\s+", " ", text.replace("\u200b", "")) for text in texts]


def test_the_pdf_has_its_sections_and_a_page_per_urgent_unit(report):
    summary, *pages, basis = pages_of(report)
    evidence, units = " ".join(pages[: -len(ODD)]), pages[-len(ODD) :]
    assert "7 of 8 running units need action within 5 days." in summary
    assert all(name in summary for name in (NAME, *AGES))
    assert all(words in evidence for words in ("of units outlast", "probability plot"))
    assert "12 of which failed" in evidence
    assert all(page.startswith("Unit ") for page in units)
    assert "Chance of having failed" not in evidence
    for name in ODD:
        [page] = [page for page in units if f"Unit {name} " in page]
        assert re.search(r"Likely to fail in [345](\.\d+)? days", page)
        assert "$wear_#1$" in page
        assert ("Noisy #panic() bearing" in page) == (name == "=1+1")
    for fact in ("pumps.csv", "Method general-path", "general-path.family=linear", "Seed 7", pg.__version__):
        assert fact in basis


@pytest.mark.long
def test_the_summary_gives_up_rows_to_stay_on_one_page(report):
    wordy = replace(report, units=report.units.assign(note="Its readings deserve a second look. " * 20))
    summary, worklist, *_ = pages_of(wordy)
    assert "How long the units last" in summary
    assert "young" not in summary
    assert worklist.startswith("Worklist")


@pytest.mark.long
def test_the_pdf_rounds_its_dates_as_the_dashboard_does(report):
    # In a band 400 days wide, 123 days are shown as 120.
    exact = pd.Timestamp("2025-06-01") + pd.Timedelta(days=123)
    units = report.units.assign(rul_p05=100.0, rul_p50=300.0, rul_p95=500.0, act_within=123.0, act_by=exact)
    assert "29 Sep 2025" in pages_of(replace(report, units=units))[0]


def test_the_workbook_has_real_numbers_and_dates_and_runs_nothing(report):
    book = openpyxl.load_workbook(io.BytesIO(to_xlsx(report)))
    assert book.sheetnames == ["Summary", "Worklist", "Reliability", "Survival", "Life distribution", "Accuracy"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f" or cell.hyperlink]
    header, *rows = book["Worklist"].values
    table = pd.DataFrame(rows, columns=header).set_index("Unit")
    assert set(table.index) == set(AGES)
    assert table["Life left (days)"].tolist() == pytest.approx(report.forecast.quantile(0.5))
    assert abs(table["Likely failure"]["young"] - datetime(2025, 7, 16)) < pd.Timedelta(days=3)
    summary = {row[0]: row[1] for row in book["Summary"].values}
    assert (summary["Fleet"], summary["Seed"], summary["Method"], summary["Need action"]) == (
        NAME,
        7,
        "general-path",
        7,
    )


def test_the_csv_has_the_forecasts_and_their_basis(report):
    table = pd.read_csv(io.BytesIO(to_csv(report)), dtype={"unit": str}).set_index("unit")
    assert set(table.index) == set(AGES) - {"=1+1"} | {"'=1+1"}
    direct = pg.fit(pumps(), "general-path", seed=7, options={"family": "linear"}).predict(pumps().select(["young"]))
    figures = ["age", "rul_p05", "rul_p50", "rul_p95"]
    assert table.loc["young", figures].tolist() == pytest.approx(direct.to_frame().loc[0, figures].tolist())
    assert table.loc["young", ["method", "seed", "version"]].tolist() == ["general-path", 7, pg.__version__]
    assert table["data"].str.contains("pumps.csv").all()


@pytest.mark.long
def test_chosen_units_get_a_page_however_young(store):
    chosen = gather(store, NAME, ["young"])
    summary, *_, page, _ = pages_of(chosen)
    assert "No chosen unit needs action" in summary
    assert "Насос" not in summary
    assert "Unit young" in page


@pytest.mark.long
def test_a_cut_worklist_says_so(store, monkeypatch):
    monkeypatch.setattr(pdf, "MOST_ROWS", 3)
    monkeypatch.setattr(reporting, "MOST_UNIT_PAGES", 1)
    summary = pages_of(gather(store, NAME))[0]
    assert "the 3 most urgent of 8" in summary
    assert "have no page of their own: 6" in summary


@pytest.mark.long
def test_chinese_names_print_or_name_the_font_that_they_need(tmp_path, monkeypatch):
    report = gather(stored(tmp_path, pumps(3, {"水泵一号": 20}), Settings("weibull"))[0], NAME)
    assert font_warnings(report) or "水泵一号" in pages_of(report)[0]
    monkeypatch.setattr(pdf, "_fonts", lambda: typst.Fonts(include_system_fonts=False))
    assert "Install Noto Sans CJK" in pages_of(report)[0]


@pytest.mark.long
@pytest.mark.parametrize(
    ("failed", "ages", "settings", "said"),
    [
        (5, {}, Settings("weibull"), "No unit is running"),
        (0, {"a": 40, "b": 30, "c": 0}, Settings("general-path", threshold=10.0), "the bands are unchecked"),
        (1, {"x" * 300: 70}, Settings("weibull"), "could not be checked"),
    ],
)
def test_thin_fleets_get_an_honest_report(tmp_path, failed, ages, settings, said):
    report = gather(stored(tmp_path, pumps(failed, ages, dated=False), settings)[0], NAME, list(ages))
    assert said in pages_of(report)[0]
    assert said in str(list(openpyxl.load_workbook(io.BytesIO(to_xlsx(report)))["Summary"].values))
    assert len(pd.read_csv(io.BytesIO(to_csv(report)))) == len(ages)


@pytest.mark.long
def test_stale_results_are_marked_in_every_format(tmp_path):
    store, number = stored(tmp_path, pumps(4, {"a": 20, "b": 30}), Settings("weibull"))
    editing.record_outcome(store, number, "b", "failed", 30)
    report = gather(store, NAME)
    assert list(report.units.index) == ["a"]
    assert "stale" in pages_of(report)[0]
    assert b"stale" in to_csv(report)
    assert "stale" in str(list(openpyxl.load_workbook(io.BytesIO(to_xlsx(report)))["Summary"].values))


@pytest.mark.long
def test_the_report_command(run, tmp_path):
    assert run("report", "--out", tmp_path / "r.CSV", "--unit", "young", "--horizon", 60)[0] == 0
    [row] = pd.read_csv(tmp_path / "r.CSV").itertuples()
    assert (row.unit, row.horizon, row.queues[:7]) == ("young", 60, "Act now")
    for arguments, said in (
        (["--out", tmp_path / "r.doc"], ".pdf, .xlsx or .csv"),
        (["--out", tmp_path / "no" / "r.csv"], "cannot be written"),
        (["--out", tmp_path / "r.pdf", "--unit", "8"], 'no unit "8"'),
        (["--out", tmp_path / "r.pdf", "--unit", "old 1"], "has ended"),
        (["--out", tmp_path / "r.pdf", "--horizon", 0], "above zero"),
    ):
        code, _, messages = run("report", *arguments)
        assert (code, said in messages) == (2, True)
    assert not (tmp_path / "r.pdf").exists()


def test_a_fleet_that_was_never_analysed_says_so(tmp_path):
    store = Store(tmp_path / "store.duckdb")
    with store.write() as db:
        add_records(db, NAME, Records.from_fleet(pumps(2)), "pumps.csv")
    with pytest.raises(pg.PrognosticsError, match="prognostics analyze"):
        gather(store, NAME)


def test_the_plan_command(run):
    def table(*arguments):
        code, output, _ = run("plan", *arguments)
        assert code == 0
        return pd.read_csv(io.StringIO(output), index_col=0)

    units = table("--lead-time", 2)
    assert units.index[-1] == "young"
    assert (units["replace_in"] - units["order_in"]).tolist() == pytest.approx([2] * 8)
    assert "2025-07-01" < units["replace_on"]["young"] < "2025-07-16"
    assert table("--show", "spares")["spares"].iloc[0] == 7
    costs = table("--show", "replay", "--failure-cost", 20)["cost_rate"]
    assert costs["Run to failure"] == pytest.approx(20 / pumps().ends[pumps().failed].mean(), rel=0.05)
    assert costs.idxmin() == "Follow the advice"
