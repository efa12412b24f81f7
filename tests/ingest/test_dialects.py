import re

import numpy as np
import pandas as pd
import pytest

from prognostics.errors import DataError, OptionError
from prognostics.fleet import Fleet
from prognostics.ingest import ReadOptions, read, read_fleet, to_dates
from prognostics.ingest.tables import encoding
from tests.ingest.files import assert_same_readings, pumps, read_one, upload, warned

CLEAN = pumps().to_csv(index=False)
HEADER, BODY = CLEAN.split("\n", 1)
EXPECTED = Fleet.from_frame(pumps(), time="hours", time_unit="hours")

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands": re.sub(r",(\d)(\d00),", r',"\1,\2",', CLEAN),
    "german thousands": re.sub(r";(\d)(\d00);", r";\1.\2;", CLEAN.replace(",", ";").replace(".", ",")),
    "french thousands": re.sub(r";(\d)(\d00);", ";\\1\u202f\\2;", CLEAN.replace(",", ";").replace(".", ",")),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "aligned": pumps().to_string(index=False),
    "padded": CLEAN.replace(",", " , "),
    "all quoted": pumps().to_csv(index=False, quoting=1).replace(",", ", "),
    "titles": "Pump survey\nExported,2026-01-05\n\n" + CLEAN,
    "padded titles": "Pump survey,,,\nRate,10,,\n,,,\n" + CLEAN,
    "comments": "# made by logger 2.1\n# site: north\n" + CLEAN,
    "units row": f"{HEADER}\n,h,mm/s,°C\n{BODY}",
    "blank rows": CLEAN.replace("\nP-103", "\n\n,,,\nP-103") + "\n\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "delimiter after each row": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "notes": CLEAN + "\nChecked by the night shift, twice\nTotal,,9,9\n",
    "repeated rows": CLEAN + BODY,
    "repeated header": CLEAN.replace("\nP-105,100,", f"\n{HEADER}\nP-105,100,"),
    "shuffled": pumps().sample(frac=1, random_state=0),
    "newest first": pumps().iloc[::-1],
    "row index": pumps().to_csv(),
    "row names of R": HEADER + "\n" + pumps().to_csv(header=False),
    "columns reordered": pumps()[["vibration_mm_s", "hours", "bearing_temp_c", "unit"]],
    "ids only once": pumps().assign(unit=lambda table: table.unit.mask(table.unit.duplicated())),
}


@pytest.mark.parametrize("block_bytes", [encoding.BLOCK_BYTES, 2048])
@pytest.mark.parametrize("how", SAVED)
def test_each_way_of_saving_gives_the_clean_fleet(how, block_bytes, monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK_BYTES", block_bytes)
    assert read_one(SAVED[how]).settled().fleet == EXPECTED


@pytest.mark.parametrize(
    ("code_page", "header"),
    [
        ("cp1252", "Gerät,Betriebsstunden,Schwingung µm,Temperatur °C"),
        ("cp1251", "Агрегат,Время,Вибрация,Температура"),
        ("cp932", "設備,時間,振動,温度"),
        ("gb18030", "设备编号,时间,振动,温度"),
        ("cp949", "설비,시간,진동,온도"),
        ("utf-8", "laite,käyttöaika,värinä,lämpötila"),
    ],
)
def test_headers_in_other_languages_and_code_pages(code_page, header):
    fleet = read_one(f"{header}\n{BODY}".encode(code_page)).fleet
    assert (fleet.units, fleet.signals) == (EXPECTED.units, tuple(header.split(",")[2:]))
    assert_same_readings(fleet, EXPECTED)


def test_no_header():
    assert_same_readings(read_one(BODY).fleet, EXPECTED)


@pytest.mark.parametrize("block_bytes", [encoding.BLOCK_BYTES, 64])
def test_ids_stay_text(block_bytes, monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK_BYTES", block_bytes)
    rows = [f"{time},{unit},{time * 1.5 + len(unit)}" for unit in ("007", "7", "1.1", "1.10") for time in range(1, 9)]
    assert set(read_one("\n".join(["time,unit,wear", *rows])).fleet.units) == {"007", "7", "1.1", "1.10"}


def test_a_late_decimal_is_not_rounded(monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK_BYTES", 512)
    rows = "".join(f"A;{time};{time**2 % 7}\n" for time in range(1, 900))
    assert read_one(f"unit;time;wear\n{rows}A;900;2,7\n").fleet.values[-1, 0] == 2.7


def test_cells_that_are_not_numbers_are_missing_and_counted():
    result = read_one("unit,time,wear\nA,1,0.5\nA,2,NA\nA,3,#N/A\nA,4,ERR\nA,5,Bad\nA,6,\nA,7,0.9\nA,8,inf\nA,9,1.4\n")
    np.testing.assert_array_equal(result.fleet.values[:, 0], [0.5, *[np.nan] * 5, 0.9, np.nan, 1.4])
    assert warned(result, 'line 5: "ERR" in column "wear"') and warned(result, "5 such cells")


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("−1.5", -1.5),
        ("(2.5)", -2.5),
        ("12.5%", 12.5),
        ("1.5D+02", 150),
        ("1'234.5", 1234.5),
        ("３.５", 3.5),
        ("+.5", 0.5),
    ],
)
def test_spellings_of_numbers(cell, number):
    assert read_one(f"unit,time,wear\nA,1,0.25\nA,2,{cell}\nA,3,0.5\n").fleet.values[1, 0] == number


def test_a_comma_that_could_mean_either_is_a_question():
    text = "unit\ttime\tspeed\nA\t1\t1,234\nA\t2\t1,250\nA\t3\t1,241\n"
    with pytest.raises(DataError, match="--decimal"):
        read_fleet(upload(text))
    assert [read_fleet(upload(text), decimal=mark).values[0, 0] for mark in ".,"] == [1234, 1.234]


MOMENTS = pd.to_datetime(["2025-01-05 06:30", "2025-01-20 18:00", "2025-03-02 00:15"])


def dated(cells, header="date", delimiter=";"):
    rows = [f"A;{cell};{wear}" for cell, wear in zip(cells, (1.5, 1.2, 1.9), strict=True)]
    return "\n".join([f"unit;{header};wear", *rows]).replace(";", delimiter)


@pytest.mark.parametrize(
    "cells",
    [
        *(
            list(MOMENTS.strftime(spelling))
            for spelling in (
                "%Y-%m-%dT%H:%M:%S.000Z",
                "%Y/%m/%d %H:%M",
                "%d/%m/%Y %H:%M",
                "%m/%d/%Y %I:%M:%S %p",
                "%d.%m.%y %H:%M",
                "%d-%b-%y %H:%M:%S",
                "%B %d, %Y %I:%M %p",
                "%a %b %d %H:%M:%S %Y",
                "%a, %d %b %Y %H:%M:%S GMT",
                "%Y%m%dT%H%M%S",
                "%Y%m%d%H%M%S",
                "%Y年%m月%d日 %H:%M",
            )
        ),
        ["2025-01-05T07:30+01:00", "2025-01-20T13:00-0500", "2025-03-02 05:45:00 +05:30"],
        ["5. Januar 2025 06:30", "20 janv. 2025 18:00", "2. März 2025 00:15"],
        [moment.timestamp() for moment in MOMENTS],
        [int(moment.timestamp() * 1000) for moment in MOMENTS],
        [round(moment.timestamp() / 86400 + 25569, 6) for moment in MOMENTS],
    ],
    ids=lambda cells: str(cells[0]),
)
def test_spellings_of_dates(cells):
    records = read_one(dated(cells)).settled().records
    assert records.calendar
    np.testing.assert_array_equal(to_dates(records.times), MOMENTS.to_numpy())


@pytest.mark.parametrize(("header", "delimiter"), [("date;time", ";"), ("timestamp", " ")])
def test_a_date_and_a_time_of_day_in_two_cells(header, delimiter):
    records = read_one(dated(MOMENTS.strftime("%Y-%m-%d;%H:%M:%S"), header, delimiter)).records
    np.testing.assert_array_equal(to_dates(records.times), MOMENTS.to_numpy())


def test_local_times_across_a_clock_change():
    text = dated(["2025-03-30 00:00", "2025-03-30 01:00", "2025-03-30 04:00"])
    assert list(read_fleet(upload(text), time_zone="Europe/Berlin", time_unit="hours").times) == [0, 1, 3]


AMBIGUOUS = dated(["03/04/2025", "03/05/2025", "03/06/2025"])


def test_dates_that_could_mean_either_are_a_question():
    assert [list(question.choices) for question in read_one(AMBIGUOUS).questions] == [["dmy", "mdy"]]
    with pytest.raises(DataError, match="--date-order"):
        read_fleet(upload(AMBIGUOUS))
    assert list(read_fleet(upload(AMBIGUOUS), date_order="dmy").times) == [0, 30, 61]
    assert list(read_fleet(upload(AMBIGUOUS), date_order="mdy", time_unit="days").times) == [0, 1, 2]


def test_another_file_or_the_last_upload_settles_the_order():
    earlier = upload(dated(["01/02/2025", "14/02/2025", "28/02/2025"]), "february.csv")
    together = read([upload(AMBIGUOUS), earlier]).settled()
    later = read(upload(AMBIGUOUS), remembered=read(earlier).mapping).settled()
    assert together.records.times[-1] == later.records.times[-1] == pd.Timestamp("2025-06-03").timestamp()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("unit,time,wear\n", "no rows"),
        ("unit,time,wear\nA,1,0.5\nA,2,0,6\nA,3,0.7\nA,4,0.8\n", "line 3: 4 cells"),
        ('unit,time,wear\nA,1,0.5\n"A,2,0.6\nA,3,0.7\nA,4,0.8\n', "line 3: a quote"),
        ("unit,time,wear\nA,1,0.5\nA,soon,0.6\nA,3,0.7\n", 'line 3: "soon" in column "time"'),
        ("unit time wear heat\nA 1 0.5 7\nA 2 8\nA 3 0.7 9\nA 4 0.8 9\n", "line 3: fewer cells"),
        (dated(["13/01/2025", "01/14/2025", "01/15/2025"]), "mixes orders"),
        ("<html><body>Sign in</body></html>", "web page"),
        ("Dear colleague,\nthe data follows next week.\n", "no column of numbers"),
    ],
)
def test_errors_name_the_place_and_the_cause(text, message):
    with pytest.raises(DataError, match=f"fleet.csv.*{message}"):
        read_one(text)


def test_a_few_rows_without_a_time_are_left_out_aloud():
    result = read_one(CLEAN.replace("P-101,300,", "P-101,,"))
    assert len(result.records.times) == len(EXPECTED.times) - 1
    assert warned(result, 'line 4: "hours" is blank. Left out: 1 such row.')


def test_guesses_can_be_overridden():
    text = f"a,b,c,d\n{HEADER}\n{BODY}".replace(",", "~").encode("cp037")
    assert read_fleet(upload(text), encoding="cp037", delimiter="~", header_row=2) == EXPECTED


@pytest.mark.parametrize(
    "wrong",
    [{"encoding": "klingon"}, {"delimiter": "ab"}, {"layout": "round"}, {"time_zone": "Mars"}, {"roles": {"a": "b"}}],
)
def test_wrong_options_are_refused(wrong):
    with pytest.raises(OptionError):
        ReadOptions(**wrong)
