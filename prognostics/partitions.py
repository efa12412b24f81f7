"""Fleets larger than memory, as Parquet partitions that each hold whole units. Only the workers read them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import parquet

from prognostics.drafts import drafted
from prognostics.errors import DataError, OptionError, writing
from prognostics.fleet import SECONDS_PER, Fleet
from prognostics.forecast import Forecast
from prognostics.methods.model import Model
from prognostics.parallel import run_all, using

Marks = NDArray[np.uint64]
"""A hash of each unit's id. It stands in for the unit on the way back from a worker."""

Tabulate = Callable[[Forecast], pd.DataFrame]

DONE = "_SUCCESS"


@dataclass(frozen=True)
class Partitions:
    """A folder in which each Parquet file, or each folder of them, holds all the readings of some units."""

    folder: str | os.PathLike[str]
    unit: str = "unit"
    time: str = "time"
    status: str | None = None
    """The column that says what became of each unit, on its latest row."""
    conditions: Sequence[str] = ()
    ignore: Sequence[str] = ()

    def sample(self, readings: int = 600_000, seed: int = 0, executor: Executor | None = None) -> Fleet:
        """Whole units with about this many readings, to fit on. Without a `status` column they are taken as failed.

        A unit's id alone decides whether it is drawn, so long lives are not favoured and partitioning does not matter.
        """
        if readings < 1:
            raise OptionError(f"A sample of {readings} readings teaches nothing. Ask for more.")
        parts = self._parts()
        with using(executor):
            share = readings / max(sum(run_all(_count_rows, parts)), 1)
            tables, marks = zip(*run_all(partial(self._draw, share, seed), parts), strict=True)
        _check_disjoint(parts, marks)
        if not any(map(len, tables)):
            raise OptionError(f"A sample of {readings:,} readings drew no unit from {self.folder}. Ask for more.")
        return self._fleet(pd.concat(tables, ignore_index=True), "failed")

    def predict(
        self,
        model: Model,
        out: str | os.PathLike[str],
        executor: Executor | None = None,
        *,
        tabulate: Tabulate = Forecast.to_frame,
    ) -> int:
        """Writes the running units' forecasts into the new folder `out`, a file per partition. Returns their number.

        The file `_SUCCESS` is written last.
        """
        parts, folder = self._parts(), Path(out).absolute()
        with writing(out, "Give another folder"):
            folder.mkdir(parents=True, exist_ok=True)
            if any(folder.iterdir()):
                raise OptionError(f"{out} is not empty, and old forecasts would mix with the new. Give a new folder.")
        tasks = [(part, folder / f"part-{number:05}.parquet") for number, part in enumerate(parts)]
        with using(executor):
            counts, marks = zip(*run_all(partial(self._forecast, model, tabulate), tasks), strict=True)
        _check_disjoint(parts, marks)
        (folder / DONE).touch()
        return int(sum(counts))

    def _parts(self) -> list[Path]:
        folder = Path(self.folder).absolute()
        parts = [path for path in sorted(folder.iterdir()) if _files(path)] if folder.is_dir() else []
        if not parts:
            raise DataError(f"{self.folder} is not a folder of .parquet files. Give the folder of the partitions.")
        return parts

    def _read(self, part: Path) -> pd.DataFrame:
        with _reading(part):
            tables = [parquet.ParquetFile(pa.OSFile(str(path))).read(use_threads=False) for path in _files(part)]
            table = pa.concat_tables(tables, promote_options="permissive")
        for name in filter(None, (self.unit, self.time, self.status)):
            if name not in table.column_names:
                raise DataError(f'{part} has no column "{name}". Choose one of: {", ".join(table.column_names)}.')
        # A pandas index is saved as a column, and would pass for a signal.
        unwanted = [name for name in table.column_names if name in self.ignore or name.startswith("__index_level_")]
        frame = table.drop_columns(unwanted).to_pandas(ignore_metadata=True, use_threads=False)
        if frame[self.unit].isna().any():
            raise DataError(f'{part} has readings with a blank "{self.unit}". Give each reading its unit.')
        return frame

    def _fleet(self, table: pd.DataFrame, assumed: str, time_unit: str | None = None) -> Fleet:
        status = assumed
        if self.status:
            latest = table[[self.unit, self.time, self.status]].sort_values(self.time).groupby(self.unit).last()
            status, table = latest[self.status].dropna().to_dict(), table.drop(columns=self.status)
        return Fleet.from_frame(table, self.unit, self.time, status, conditions=self.conditions, time_unit=time_unit)

    def _draw(self, share: float, seed: int, part: Path) -> tuple[pd.DataFrame, Marks]:
        table = self._read(part)
        owners, units = pd.factorize(table[self.unit])
        marks = _marks(units, seed)
        return table[(marks / 2.0**64 < share)[owners]], marks

    def _forecast(self, model: Model, tabulate: Tabulate, task: tuple[Path, Path]) -> tuple[int, Marks]:
        part, out = task
        table = self._read(part)
        if table.empty:
            return 0, _marks([])
        try:
            fleet = self._fleet(table, "running", model.time_unit if model.time_unit in SECONDS_PER else None)
            del table
            running = fleet.take(fleet.has_status("running"))
            if len(running):
                forecast = tabulate(model.predict(running))
                with drafted(out) as draft:
                    forecast.to_parquet(draft, index=False)
        except DataError as error:
            raise DataError(f"{part}: {error}") from error
        except OSError as error:
            raise OptionError(f"{out} cannot be written: {error}. Give a folder that all workers can write.") from error
        return len(running), _marks(fleet.units)


def _files(part: Path) -> list[Path]:
    """By custom, a name that starts with a dot or an underscore is not data."""
    if part.name.startswith((".", "_")):
        return []
    if part.is_dir():
        return [file for path in sorted(part.iterdir()) for file in _files(path)]
    return [part] if part.suffix.lower() == ".parquet" else []


@contextmanager
def _reading(part: Path) -> Iterator[None]:
    if not part.exists():
        raise DataError(f"A worker cannot see {part}. Keep the partitions where all workers have them at that path.")
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"{part} cannot be read as Parquet: {error}. Write it again, or remove it.") from error


def _count_rows(part: Path) -> int:
    with _reading(part):
        return sum(parquet.read_metadata(pa.OSFile(str(path))).num_rows for path in _files(part))


def _marks(units: Sequence[object], seed: int = 0) -> Marks:
    return np.asarray(pd.util.hash_array(np.array([f"{seed} {unit}" for unit in units], dtype=object)))


def _check_disjoint(parts: list[Path], marks: Sequence[Marks]) -> None:
    """A unit that is split would be forecast twice, each time from part of its record."""
    homes = pd.Series(np.repeat(np.arange(len(parts)), [len(each) for each in marks]), np.concatenate(marks))
    if len(split := homes.index[homes.index.duplicated()]):
        first, second = (parts[number].name for number in homes.loc[split[0]].iloc[:2])
        raise DataError(
            f"Some units have readings in several partitions, such as {first} and {second}. "
            "Partition by unit, not by time."
        )
