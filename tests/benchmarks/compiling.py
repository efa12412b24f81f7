"""What the compiler costs on a first run, and what its vectorising gains. Each needs a process with an empty cache."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import process_time

import numpy as np

import prognostics as pg
from prognostics.methods.filtering import ParticleFilter, Schedule
from prognostics.methods.similarity.library import Curve, Library
from prognostics.methods.thinning import Thinned
from prognostics.simulate import compressor_fleet
from tests.benchmarks.filters import AGES, PARTICLES, crack
from tests.benchmarks.harness import Result, Run, agree


def in_new_process(task, tiny, **settings):
    command = [sys.executable, "-m", __spec__.name, task.__name__, *["--tiny"] * tiny]
    return json.loads(subprocess.check_output(command, env=os.environ | settings, cwd=Path(__file__).parents[2]))


def first_forecasts(run):
    """The processor's time so far, imports included: after the quick method, and then after all of them."""
    fleet, marks = compressor_fleet(12, 0, 4), {}
    for name, methods in {"`general-path`": ["general-path"], "every method": run.size(pg.METHODS, ["ekf"])}.items():
        means = [pg.fit(fleet, method).predict(fleet).mean(cap=1000).tolist() for method in methods]
        marks[name] = means, process_time()
    return marks


def first_run(run):
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (in_new_process(first_forecasts, run.tiny, NUMBA_CACHE_DIR=cache) for _ in range(2))
    for name, (answer, seconds) in cold.items():
        # Fitting a filter magnifies a difference in the last digit, so fresh and cached kernels must agree exactly.
        agreement = agree("RULs, in cycles,", np.abs(np.subtract(answer, warm[name][0])).max(), 0)
        yield Result(f"First run, {name}, on a small fleet", "The second run", seconds, warm[name][1], None, agreement)


def hot_loops(run):
    ages, random = np.linspace(1, 200, 100), np.random.default_rng(0)
    curves = [Curve("", ages * pace, (ages[:, None] / 200) ** 3, 200 * pace) for pace in np.linspace(0.7, 1.5, 150)]
    seen = np.outer(random.uniform(50, 190, 200), np.linspace(0.05, 1, 20))
    records = Thinned(seen, (seen[:, :, None] / 200) ** 3, np.full(seen.shape, 5.0))
    library = Library.of(curves, "acceleration", 200)
    problem = library.problem(records, 200, 0.01)
    loops = {"Distance loop": lambda: library.search(*problem)[1].mean()}
    if not run.tiny:
        particles, schedule = ParticleFilter(crack()[0], PARTICLES), Schedule.of(AGES, crack()[1])
        loops["Particle loops"] = lambda: particles.run(schedule).mean()[0, 0]
    return {name: run.time_compiled(loop) for name, loop in loops.items()}


def vectorised(run):
    """A loop that does not vectorise would take the same time with the compiler's vectoriser turned off."""
    with tempfile.TemporaryDirectory() as cache:
        scalar = in_new_process(hot_loops, run.tiny, NUMBA_CACHE_DIR=cache, NUMBA_LOOP_VECTORIZE="0")
    for name, (answer, seconds) in hot_loops(run).items():
        agreement = agree("answers, as a share,", abs(answer / scalar[name][0] - 1), 1e-3)
        yield Result(name, "Itself, not vectorised", seconds, scalar[name][1], None, agreement)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](Run("--tiny" in sys.argv))))
