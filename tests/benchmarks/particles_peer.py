# /// script
# requires-python = "<3.13"
# dependencies = ["particles>=0.4,<0.5"]
# ///
"""The `particles` side of filters.py. It needs NumPy 1, and so an environment and a Python of its own.

Reads the problem as JSON on standard input, and writes its answers and times likewise.
"""

import json
import sys
import time

import numpy as np
import particles


class Crack(particles.FeynmanKac):
    """The bootstrap filter written out, which is quicker than building it from the library's distributions."""

    def __init__(self, problem):
        super().__init__(len(problem["readings"]))
        self.problem, self.random = problem, np.random.default_rng(0)
        # NumPy is slow to broadcast along an axis of two.
        self.spreads = np.tile(problem["process"], (problem["particles"], 1))

    def noise(self):
        return self.random.standard_normal(self.spreads.shape) * self.spreads

    def M0(self, N):
        return self.M(0, self.random.normal(self.problem["start"], self.problem["start_spread"], (N, 2)))

    def M(self, t, xp):
        length, moved = xp[:, 0], xp + self.noise()
        moved[:, 0] += xp[:, 1] * length * np.sqrt(np.abs(length))
        return moved

    def logG(self, t, xp, x):
        return -0.5 * ((self.problem["readings"][t] - x[:, 0]) / self.problem["noise"]) ** 2


class PooledCrack(Crack):
    """Copies its noise from a pool that was drawn beforehand, as our filter does."""

    def __init__(self, problem):
        super().__init__(problem)
        self.pool = np.concatenate([Crack.noise(self) for _ in range(4)])

    def noise(self):
        count = len(self.spreads)
        return self.pool[self.random.integers(len(self.pool) - count) :][:count]


def filtered(model, problem):
    seconds = []
    for _ in range(problem["runs"]):
        start = time.process_time()
        smc = particles.SMC(fk=model, N=problem["particles"], resampling="systematic", collect="off")
        smc.run()
        seconds.append(time.process_time() - start)
    return {"mean": (smc.W @ smc.X).tolist(), "seconds": min(seconds)}


if __name__ == "__main__":
    problem = json.load(sys.stdin)
    np.random.seed(0)  # noqa: NPY002  # Its resampling draws from the global generator.
    models = {"fresh noise": Crack(problem), "noise from a pool, as ours": PooledCrack(problem)}
    json.dump({name: filtered(model, problem) for name, model in models.items()}, sys.stdout)
