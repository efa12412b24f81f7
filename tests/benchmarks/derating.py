"""How well `particle-filter` foresees life at a lower load: `python -m tests.benchmarks.derating`."""

import numpy as np

from tests.methods.loaded import CASES, derated

HISTORIES = 10

if __name__ == "__main__":
    for name, case in CASES.items():
        low, median, high = np.hstack([derated(case, seed) for seed in range(1, HISTORIES + 1)])
        error, held = np.median(np.abs(median - 1)), np.mean((low <= 1) & (high >= 1))
        print(f"{name:34} error {error:5.1%}  held {held:4.0%}  high / low {np.median(high / low):.2f}", flush=True)
