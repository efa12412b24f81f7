import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.partitions import Partitions
from prognostics.simulate import compressor_fleet

FLEET = compressor_fleet(20, 2, 8)
TABLE = FLEET.to_frame().assign(state=np.array(FLEET.status)[FLEET.owners])


def write(folder, keys, table=TABLE):
    """As Spark, Dask and DuckDB lay partitions out."""
    table.assign(bucket=keys).sample(frac=1, random_state=0).to_parquet(folder, partition_cols=["bucket"])
    return Partitions(folder, status="state")


@pytest.fixture(scope="module")
def model():
    return pg.fit(FLEET, "weibull")


def test_a_sample_holds_whole_units_however_they_are_partitioned(tmp_path):
    three, seven = (write(tmp_path / str(count), FLEET.owners % count) for count in (3, 7))
    assert three.sample(len(TABLE)) == FLEET
    half = three.sample(len(TABLE) // 2)
    assert 5 < len(half) < 25
    assert half == FLEET.select(half.units) == seven.sample(len(TABLE) // 2)
    assert three.sample(len(TABLE) // 2, seed=1).units != half.units


def test_the_forecasts_written_are_those_made_in_memory(tmp_path, model):
    assert write(tmp_path / "in", FLEET.owners % 12).predict(model, tmp_path / "out") == 8
    written = pd.read_parquet(tmp_path / "out").sort_values("unit", ignore_index=True)
    pd.testing.assert_frame_equal(written, model.predict(FLEET.take(FLEET.has_status("running"))).to_frame())
    assert (tmp_path / "out" / "_SUCCESS").exists()
    with pytest.raises(pg.PrognosticsError, match="not empty"):
        Partitions(tmp_path / "in").predict(model, tmp_path / "out")


def test_units_that_span_partitions_are_refused(tmp_path, model):
    by_time = write(tmp_path / "in", TABLE["time"] > 50)
    for use in (by_time.sample, lambda: by_time.predict(model, tmp_path / "out")):
        with pytest.raises(pg.PrognosticsError, match="Partition by unit"):
            use()
    assert not (tmp_path / "out" / "_SUCCESS").exists()


def test_a_faulty_partition_is_named(tmp_path):
    with pytest.raises(pg.PrognosticsError, match="not a folder of"):
        Partitions(tmp_path).sample()
    TABLE.to_parquet(tmp_path / "a.parquet")
    with pytest.raises(pg.PrognosticsError, match=r'a\.parquet has no column "id"'):
        Partitions(tmp_path, unit="id").sample()
    (tmp_path / "b.parquet").write_text("cut short")
    with pytest.raises(pg.PrognosticsError, match=r"b\.parquet cannot be read"):
        Partitions(tmp_path).sample()
