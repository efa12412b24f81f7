"""The track record is thinned, and still tells the truth."""

import duckdb
import numpy as np
import pytest

from prognostics.forecast import LEVELS, Forecast
from prognostics.ingest import Records
from prognostics.store import Store, fleets, issued, readings
from prognostics.workflows.data.importing import add_records
from tests.store.fixture import unpack

UNITS, NIGHTS = 300, 40


def forecast_at(units, ages, said):
    return Forecast(
        "test", tuple(units), np.broadcast_to(ages, len(units)) * 1.0, np.full((len(units), len(LEVELS)), said), 1e3
    )


@pytest.fixture
def plant(tmp_path):
    units = [f"u{number}" for number in range(UNITS)]
    records = Records.from_rows(units, np.arange(UNITS), np.ones(UNITS), np.zeros((UNITS, 1)), ["wear"])
    with Store(tmp_path / "store.duckdb").write() as db:
        fleet = add_records(db, "plant", records, "test").fleet
        yield db, fleet.id, readings.lives(db, fleet)


@pytest.mark.long
def test_every_forecast_has_the_same_chance_of_being_kept(plant, monkeypatch):
    db, fleet, lives = plant
    monkeypatch.setattr(issued, "MOST_PER_LIFE", 6)
    monkeypatch.setattr(issued, "NEVER_THINNED", 0)
    random = np.random.default_rng(0)
    first = random.integers(0, NIGHTS // 2, UNITS)
    last = np.minimum(first + random.integers(1, NIGHTS, UNITS), NIGHTS - 1)
    for night in range(NIGHTS):
        running = (first <= night) & (night <= last)
        issued.add(db, fleet, night, forecast_at(lives.index[running], night - first[running] + 1, night), lives)

    kept, stride = issued.for_units(db, fleet, list(lives.index)), issued.stride(db, fleet)
    assert stride == 4
    assert len(kept) <= 6 * UNITS
    owners, nights = (
        np.repeat(np.arange(UNITS), last - first + 1),
        np.concatenate(list(map(np.arange, first, last + 1))),
    )
    told = set(zip(lives.index.get_indexer(list(kept.units)), kept.quantiles[:, 0], strict=True))
    is_kept = np.array([each in told for each in zip(owners, nights, strict=True)])
    kinds = {
        "early nights": nights < 10,
        "late nights": nights >= NIGHTS - 10,
        "each life's first": nights == first[owners],
        "each life's last": nights == last[owners],
        "short lives": (last - first)[owners] < 6,
        "long lives": (last - first)[owners] > 25,
    }
    for kind, among in kinds.items():
        assert is_kept[among].mean() == pytest.approx(1 / 4, abs=3 * np.sqrt(3 / 16 / among.sum())), kind

    # Trends compare with the night before, whether the record has it or not.
    before = issued.previous(db, fleet, NIGHTS - 1)
    assert np.array_equal(before.quantiles[:, 0], np.minimum(last, NIGHTS - 2))


def test_a_small_record_is_whole_and_has_the_first_forecast_at_each_age(plant):
    db, fleet, lives = plant
    for analysis, age in enumerate([1, 1, 2, 3, 3, 3]):
        issued.add(db, fleet, analysis, forecast_at(["u0"], age, analysis), lives)
    kept = issued.for_units(db, fleet, ["u0"])
    assert (kept.ages.tolist(), kept.quantiles[:, 0].tolist()) == ([1, 2, 3], [0, 2, 3])
    assert issued.previous(db, fleet, 5).quantiles[0, 0] == 4


def test_the_record_of_an_earlier_format_is_kept_whole_and_numbered_in_turn(tmp_path):
    path, _ = unpack(5, tmp_path)
    with duckdb.connect(path) as db:
        # Five more nights, of which the last two had no new readings.
        db.execute("""INSERT INTO issued SELECT issued.* REPLACE (analysis + 1000 * night AS analysis,
            age + least(night, 3) AS age) FROM issued, range(1, 6) AS nights(night)""")
        query = "SELECT fleet, asset, origin, age, min(analysis) FROM issued GROUP BY ALL ORDER BY ALL"
        expected = db.execute(query).fetchall()
    with Store(path).read() as db:
        assert db.execute("SELECT fleet, asset, origin, age, analysis FROM issued ORDER BY ALL").fetchall() == expected
        steps = "SELECT DISTINCT number - lag(number) OVER (PARTITION BY fleet, asset, origin ORDER BY age) FROM issued"
        assert set(db.execute(steps).fetchall()) == {(None,), (1,)}
        fleet = fleets.get(db, "Compressors")
        lives, before = readings.lives(db, fleet), issued.previous(db, fleet.id, 5000)
        assert before.ages.tolist() == (lives["age"][lives["status"] == "running"] + 3).tolist()
