"""A scheduler and two workers, each a process of its own on 127.0.0.1, with no dashboard."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import prognostics as pg
from prognostics.cluster import ClusterError, connect
from prognostics.parallel import using
from prognostics.partitions import Partitions
from prognostics.simulate import compressor_fleet
from prognostics.store import Store, fleets, results
from tests.cli.harness import exit_code

pytestmark = pytest.mark.long

PATIENCE = 300
FLEET = compressor_fleet(20, 0, 40)
HISTORY, RUNNING = FLEET.take(FLEET.failed), FLEET.take(~FLEET.failed)
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            port = listener.getsockname()[1]
        self.folder, self.address, self.processes = folder, f"tcp://127.0.0.1:{port}", {}
        self.start("scheduler", "dask_scheduler", "--port", str(port))
        for name in ("first", "second"):
            self.start(name, "dask_worker", self.address, "--no-nanny", "--nthreads", "1", "--name", name)

    def start(self, name, module, *arguments):
        with (self.folder / f"{name}.log").open("wb") as log:
            command = [sys.executable, "-m", f"distributed.cli.{module}", *arguments, *LOOPBACK]
            self.processes[name] = subprocess.Popen(command, stderr=log, cwd=self.folder)

    def tasks_done(self):
        return self.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        with Client(cluster.address, timeout=PATIENCE, set_as_default=False) as cluster.client:
            cluster.client.wait_for_workers(2, PATIENCE)
            yield cluster
    finally:
        for process in cluster.processes.values():
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def partitions(tmp_path_factory):
    folder = tmp_path_factory.mktemp("partitions")
    for position in range(0, len(FLEET), 2):
        part = FLEET.take([position, position + 1])
        part.to_frame().assign(state=np.array(part.status)[part.owners]).to_parquet(folder / f"{position:02}.parquet")
    return folder


def run(capsys, *arguments):
    assert not exit_code(*arguments)
    return capsys.readouterr().out


def test_the_library_gives_identical_results_on_an_executor(cluster):
    options, before = {"methods": ("general-path", "rbf-network")}, cluster.tasks_done()
    with connect(cluster.address) as workers:
        model = pg.fit(HISTORY, options=options, executor=workers)
    assert cluster.tasks_done() > before + 10
    with using(cluster.client):
        forecast = model.predict(RUNNING)
    assert np.array_equal(forecast.quantiles, pg.fit(HISTORY, options=options).predict(RUNNING).quantiles)


def test_commands_give_identical_results_with_a_scheduler(cluster, partitions, tmp_path, capsys):
    HISTORY.to_frame().to_csv(past := tmp_path / "past.csv", index=False)
    RUNNING.to_frame().to_csv(present := tmp_path / "present.csv", index=False)
    method, found = ("--method", "general-path"), []
    for place in ((), ("--scheduler", cluster.address)):
        store, out, counts = ("--store", tmp_path / f"{len(place)}.duckdb"), tmp_path / f"out{len(place)}", []
        run(capsys, "import", "plant", past, "--status", "failed", *store)
        run(capsys, "import", "plant", present, *store)
        commands = [
            ("analyze", "plant", *store),
            ("predict-partitions", "--history", partitions, "--status-column", "state", "--out", out),
            ("predict", "--history", past, "--running", present),
        ]
        for command in commands:
            before, printed = cluster.tasks_done(), run(capsys, *command, *method, *place)
            counts.append(cluster.tasks_done() - before)
        assert all(counts) if place else not any(counts)
        with Store(store[1]).read() as db:
            fleet = fleets.get(db, "plant").id
            stored = results.forecast(db, fleet, results.shown(db, fleet).forecast_key("general-path"))
        found.append((printed, stored.quantiles.tobytes(), pd.read_parquet(out).to_csv()))
    assert found[0] == found[1]


def test_an_address_with_no_scheduler_is_an_error():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ClusterError, match="No scheduler answers"), connect(address, patience=1):
            pass


def test_a_worker_killed_midway_changes_nothing(cluster, partitions, tmp_path):
    model, source = pg.fit(HISTORY, "general-path"), Partitions(partitions, status="state")

    def predict_or_die(fleet):
        """The first worker to find five partitions done gets SIGKILL, in the middle of the next."""
        if len(list(tmp_path.glob("cluster/*.parquet"))) >= 5:
            with suppress(FileExistsError), (tmp_path / "killed").open("x"):
                os.kill(os.getpid(), signal.SIGKILL)
        return model.predict(fleet)

    with connect(cluster.address) as workers:
        doomed = SimpleNamespace(predict=predict_or_die, time_unit=model.time_unit)
        assert source.predict(doomed, tmp_path / "cluster", workers) == len(RUNNING)
    assert len(cluster.client.nthreads()) == 1
    source.predict(model, tmp_path / "threads")
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(tmp_path / name) for name in ("cluster", "threads")), check_exact=True
    )
