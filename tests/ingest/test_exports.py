"""One small fleet, as historians, loggers, databases and labs would write it."""

import json

import numpy as np
import pandas as pd
import pytest

from prognostics.errors import DataError
from prognostics.fleet import Fleet
from prognostics.ingest import known_outcomes, read, to_dates
from tests.ingest.files import assert_same_readings, lives, read_one, upload, warned, workbook

LIVES = {"P-101": 20, "P-102": 15, "P-103": 24, "P-104": 17}
_random = np.random.default_rng(0)
ROWS = pd.DataFrame(
    [
        (unit, 100 * step, round(2 + 3 * (step / life) ** 2 + _random.normal(0, 0.1), 2), round(_random.normal(60), 1))
        for unit, life in LIVES.items()
        for step in range(1, life + 1)
    ],
    columns=["unit", "hours", "vibration", "temp"],
)
IS_LAST = ~ROWS["unit"].duplicated(keep="last")
FAILS = IS_LAST & (ROWS["unit"] != "P-104")
DAYS = pd.Timestamp("2024-01-05") + pd.to_timedelta(ROWS["hours"] // 100, unit="D")
DATED = ROWS.assign(hours=DAYS).rename(columns={"hours": "date"})
LONG = DATED.melt(["unit", "date"], var_name="tag")
BY_HOURS, BY_DATE = Fleet.from_frame(ROWS, time="hours", time_unit="hours"), Fleet.from_frame(DATED, time="date")
ENDINGS = {unit: ("running" if unit == "P-104" else "failed", 100 * life) for unit, life in LIVES.items()}
WEAR = ROWS.pivot(index="hours", columns="unit", values="vibration")


def assert_is(result, expected):
    fleet = result.settled().fleet
    assert (fleet.units, fleet.time_unit) == (expected.units, expected.time_unit)
    assert sorted(fleet.columns) == sorted(expected.columns)
    np.testing.assert_allclose(fleet.times, expected.times, atol=1e-4)
    for name in expected.columns:
        np.testing.assert_array_equal(fleet.column(name), expected.column(name))


@pytest.mark.parametrize(
    "spelling",
    [
        "%d%b%Y:15:30:00",
        "%d-%b-%y 03.30.00.000000 PM",
        "%a %b %d %Y 16:30:00 GMT+0100 (CET)",
        "%Y-%m-%d 15:30:00:000",
        "%Y.%m.%d.15.30.00",
        "%Y-%m-%d_15-30-00",
        "%d.%m.%Y 15:30 Uhr",
        "%d.%m.%Y 15.30",
        "%d/%m/%Y 15h30",
        "%Y-%m-%d 오후 3:30:00",
        "%Y年%m月%d日 15时30分00秒",
        "%d января %Y г. 15:30",
        "Montag, %d. Januar %Y 15:30",
        "%Y-%m-%dT16:30:00+01:00[Europe/Paris]",
        "%Y-%m-%d 15:30:00 +0000 UTC",
        "%Y-%m-%d 15:30:00 IST",
        "%Y%m%d1530",
    ],
)
def test_other_programs_timestamps(spelling):
    records = read_one(DATED.assign(date=[day.strftime(spelling) for day in DAYS])).settled().records
    np.testing.assert_array_equal(to_dates(records.times), DAYS + pd.Timedelta("15:30:00"))


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        ("2024-W02 2024-W03 2024-W04", "2024-01-08"),
        ("Feb-24 Mar-24 Apr-24", "2024-02-01"),
        ("02/2024 03/2024 04/2024", "2024-02-01"),
        ("2024-Q2 2024-Q3 2024-Q4", "2024-04-01"),
    ],
)
def test_a_period_is_its_first_day(cells, first):
    records = read_one(pd.DataFrame({"unit": "A", "date": cells.split(), "wear": [1.2, 1.1, 1.5]})).records
    assert to_dates(records.times[0]) == np.datetime64(first)


@pytest.mark.parametrize("spelling", ["{}h", "{} h", "Hour {}"])
def test_ages_with_their_unit_in_each_cell(spelling):
    assert_is(
        read_one(ROWS.assign(hours=ROWS["hours"].map(spelling.format)).rename(columns={"hours": "time"})), BY_HOURS
    )


def test_a_time_that_cannot_be_read_is_not_replaced_by_counting_rows():
    with pytest.raises(DataError, match=r'"date" holds neither numbers nor dates.*--ignore'):
        read_one(DATED.assign(date=DAYS.dt.strftime("day %j of %Y")))


def wide(heading):
    table = DATED.pivot(index="date", columns="unit")
    return table.set_axis([heading.format(signal=signal, unit=unit) for signal, unit in table], axis=1).to_csv()


def named(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


HISTORIANS = {
    "unit and tag in each heading": lambda: wide("{unit}.{signal}"),
    "tag before unit": lambda: wide("{signal} {unit}"),
    "units above tags": lambda: (
        DATED.pivot(index="date", columns="unit")
        .swaplevel(axis=1)
        .rename_axis(index=None, columns=[None, None])
        .to_csv()
    ),
    "flags beside each value": lambda: named(
        Tag=LONG.unit + "." + LONG.tag, Timestamp=LONG.date, Value=LONG.value, Questionable=False, Annotated=False
    ),
    "quality codes": lambda: named(
        DateTime=LONG.date, TagName=LONG.unit + "_" + LONG.tag, Value=LONG.value, vValue=LONG.value, OPCQuality=192
    ),
    "tag paths": lambda: named(tagpath=LONG.unit + "/" + LONG.tag, t_stamp=LONG.date, floatvalue=LONG.value),
    "limits beside each value": lambda: LONG.assign(high=LONG.tag.map({"vibration": 7, "temp": 90})),
    "each tag stamped on its own": lambda: LONG.assign(date=LONG.date + pd.to_timedelta(LONG.index % 4, unit="s")),
    "annotated": lambda: (
        "#group,false,false,true,true\n#datatype,dateTime,double,string,string\n#default,,,,\n"
        + pd.DataFrame(
            {"": "", "_time": LONG.date, "_value": LONG.value, "_field": LONG.tag, "host": LONG.unit}
        ).to_csv(index=False)
    ),
    "a lab number per sample": lambda: named(
        lab_no=9000 + LONG.index % len(ROWS), unit_id=LONG.unit, sampled=LONG.date, test=LONG.tag, result=LONG.value
    ),
    "a time of insertion": lambda: pd.concat(
        [pd.Series(pd.date_range("2024-06-01", periods=len(ROWS), freq="s"), name="created_at"), DATED], axis=1
    ),
    "parts of the date": lambda: DATED.drop(columns="date").assign(Jahr=2024, Monat=1, Tag=DAYS.dt.day),
}


@pytest.mark.parametrize("export", HISTORIANS)
def test_historians_and_databases(export):
    assert_is(read_one(HISTORIANS[export]()), BY_DATE)


def test_bad_opc_quality_is_missing():
    result = read_one(LONG.assign(quality=np.where(LONG.index == 3, 0, 192)))
    assert np.flatnonzero(np.isnan(result.fleet.column("vibration"))).tolist() == [3]


@pytest.mark.parametrize("names", ["DE_vib DE_temp NDE_vib NDE_temp", "T1_max T1_min T2_max T2_min T3_max T3_min"])
def test_the_measuring_points_of_one_asset_are_not_units(names):
    readings = np.random.default_rng(0).normal(size=(20, len(names.split()))) + 50 * np.arange(len(names.split()))
    table = pd.DataFrame(readings, DAYS[:20].rename("date"), names.split())
    assert read_one(table.to_csv()).fleet.signals == tuple(names.split())


def test_a_file_per_tag_or_per_day():
    by_tag = [
        upload(rows[["date", "value"]], f"{unit}_{tag}.csv") for (unit, tag), rows in LONG.groupby(["unit", "tag"])
    ]
    by_day = [upload(rows.drop(columns="date"), f"round_{day:%Y-%m-%d}.csv") for day, rows in DATED.groupby("date")]
    assert_is(read(by_tag), BY_DATE)
    assert_is(read(by_day), BY_DATE)


def signals_by_time():
    table = ROWS.pivot(index="unit", columns="hours")
    return table.set_axis([f"{signal}_{hours}h" for signal, hours in table], axis=1).to_csv()


DOCUMENTS = {
    "wrapped": lambda: json.dumps({"count": 76, "data": ROWS.to_dict("records")}, indent=1),
    "by columns": ROWS.to_json,
    "split": lambda: ROWS.to_json(orient="split"),
    "lists": lambda: json.dumps(ROWS.to_dict("list")),
    "nested": lambda: json.dumps(
        [{"unit": unit, "readings": rows.iloc[:, 1:].to_dict("records")} for unit, rows in ROWS.groupby("unit")]
    ),
    "each line in quotes": lambda: "".join(f'"{line}"\n' for line in ROWS.to_csv(index=False).splitlines()),
    "aligned": lambda: ROWS.rename(columns={"hours": "run hours"}).to_string(index=False),
    "ditto marks": lambda: ROWS.assign(unit=ROWS["unit"].mask(ROWS["unit"].duplicated(), '"')),
    "tolerances": lambda: ROWS.assign(temp=ROWS["temp"].astype(str) + " ± 0.5"),
    "a note beside the table": lambda: ROWS.assign(alarm_level=pd.Series([7.1, 11.0])),
    "a heading per signal and time": signals_by_time,
    "a sheet per inspection": lambda: workbook(
        {f"{hours} h": rows.drop(columns="hours") for hours, rows in ROWS.groupby("hours")}
    ),
    "a sheet of limits": lambda: workbook(
        {"Readings": ROWS, "Limits": pd.DataFrame({"Signal": ["vibration", "temp"], "Unit": "-", "Trip": [11, 9]})}
    ),
}


@pytest.mark.parametrize("document", DOCUMENTS)
def test_documents_and_lab_sheets(document):
    assert_is(read_one(DOCUMENTS[document]()), BY_HOURS)


def test_a_file_per_unit_with_signals_in_rows():
    files = [
        upload(rows.set_index("hours").iloc[:, 1:].T.rename_axis("hours").to_csv(), f"{unit}.csv")
        for unit, rows in ROWS.groupby("unit")
    ]
    assert_is(read(files), BY_HOURS)


def test_a_mean_beside_the_units_is_left_out_aloud():
    result = read_one(WEAR.assign(Mean=WEAR.mean(axis=1)).to_csv())
    assert result.fleet.units == tuple(LIVES)
    assert warned(result, '"Mean" has no place')


def test_units_with_plain_names_show_by_their_different_lengths():
    fleet = read_one(WEAR.set_axis(["East", "North", "South", "West"], axis=1).to_csv()).fleet
    assert_same_readings(fleet, Fleet.from_frame(ROWS, time="hours", signals=["vibration"]))


def test_an_initial_reading_is_at_age_zero():
    fleet = read_one("Specimen,Initial,100h,200h,400h\nA,1.0,1.2,1.5,2.1\nB,1.1,1.2,1.6,2.4\n").fleet
    assert (fleet.times[:4].tolist(), fleet.time_unit) == ([0, 100, 200, 400], "hours")


def test_specimens_numbered_again_at_each_stress_are_different_units():
    number = pd.factorize(ROWS["unit"])[0]
    levels = pd.DataFrame({"temperature": 85 + 20 * (number // 2), "sample": number % 2 + 1})
    fleet = read_one(pd.concat([levels, ROWS[["hours", "vibration"]]], axis=1)).fleet
    assert (fleet.units, set(fleet.status)) == (("85/1", "85/2", "105/1", "105/2"), {"running"})
    assert set(fleet.column("temperature")) == {85, 105}


def test_a_loggers_placeholder_is_missing():
    result = read_one(ROWS.assign(temp=ROWS["temp"].mask(ROWS.index == 4, -9999)))
    assert np.flatnonzero(np.isnan(result.fleet.column("temp"))).tolist() == [4]
    assert warned(result, "-9999")


def test_a_loggers_rows_of_units_are_not_its_header():
    start = '"TOA5","Mill","CR1000","12"\n"TIMESTAMP","RECORD","vibration","temp"\n'
    start += '"TS","RN","mm/s","Deg C"\n"","","Avg","Avg"\n'
    rows = DATED[:20].assign(unit=range(20))[["date", "unit", "vibration", "temp"]]
    assert read_one(start + rows.to_csv(index=False, header=False)).fleet.signals == ("vibration", "temp")


def test_a_header_with_more_words_than_columns_is_refused():
    with pytest.raises(DataError, match="5 words for 3 columns"):
        read_one("unit run hours oil temp\nA 1 60.5\nA 2 61.5\nA 3 60.1\n")


@pytest.mark.parametrize(
    "table",
    [
        ROWS.assign(comments=np.where(FAILS, "Failed - bearing seized", np.where(ROWS.index == 4, "re-seated", ""))),
        ROWS.assign(failed_at=ROWS["unit"].map({unit: 100 * life for unit, life in list(LIVES.items())[:3]})),
        ROWS.assign(temp=ROWS["temp"].astype(str).mask(FAILS, "FAILED")),
        WEAR.astype(object)
        .mask(ROWS.assign(end=FAILS).pivot(index="hours", columns="unit", values="end").eq(True), "failed")
        .reset_index(),
        ROWS.assign(condition=np.where(FAILS, "\x1b[31mFailed\x1b[0m", "OK")),
    ],
)
def test_failures_written_among_the_readings(table):
    fleet = read_one(table).fleet
    assert lives(fleet) == ENDINGS
    assert set(fleet.signals) <= {"vibration", "temp", "value"}


@pytest.mark.parametrize(
    ("code_page", "header", "words"),
    [
        ("cp1250", "Nr maszyny;Godziny pracy;Drgania;Łożysko;Urządzenie sprawne", None),
        ("cp1250", "Stroj;Provozní hodiny;Vibrace;Teplota;Stav", ("porucha", "v provozu")),
        ("cp1254", "Makine No;Çalışma Saati;Titreşim;Sıcaklık;Durum", ("arızalı", "çalışıyor")),
        ("cp1252", "N° de série;Heures de fonctionnement;Vibration;Température;État", ("en panne", "en marche")),
        ("cp1252", "Equipamento;Horímetro;Vibração;Temperatura;Situação", ("falhou", "em operação")),
        ("cp1252", "Maskin;Drifttimmar;Vibration;Värme;Status", ("haveri", "i drift")),
    ],
)
def test_more_languages(code_page, header, words):
    table = ROWS.assign(unit=ROWS["unit"].str[2:], status=np.where(FAILS, *(words or ("xx", "yy"))))
    text = table.to_csv(sep=";", decimal=",", index=False, header=header.split(";"))
    result = read_one(text.encode(code_page))
    assert (result.fleet.signals, result.fleet.time_unit) == (tuple(header.split(";")[2:4]), "hours")
    assert result.fleet.failed.sum() == 3 if words else list(result.questions[0].counts) == ["xx"]


@pytest.mark.parametrize(
    "truth", ["unit,RUL\nP-102,40\nP-101,70\n", "unit,last_time,true_rul\nP-102,500,40\nP-101,500,70\n"]
)
def test_a_test_sets_answers_are_kept_for_scoring_only(truth):
    test = ROWS[ROWS["hours"] <= 500].assign(
        vibration=lambda rows: rows["vibration"] + 0.3, temp=lambda rows: rows["temp"] + 1
    )
    result = read([upload(truth, "truth.csv"), upload(ROWS, "train.csv"), upload(test, "test.csv")])
    assert (result.fleet.status.count("failed"), result.fleet.status.count("running")) == (4, 4)
    assert known_outcomes(result.records) == {"P-101": 70, "P-102": 40}
