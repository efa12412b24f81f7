"""The illustrative state model of Orchard and Vachtsevanos (their equation 23), in the signal's own units."""

import math

import numpy as np

from prognostics.arrays import Floats
from prognostics.methods.filtering.detection import observe
from prognostics.methods.filtering.noise import GAUSSIAN, Noise
from prognostics.methods.filtering.state_model import StateModel
from prognostics.simulate import orchard


def advance(states: Floats, noise: Floats, elapsed: float, load: float, parameters: Floats) -> None:
    size, hidden, cycles = states[0], states[1], elapsed * load
    jump, jump_spread, drift = parameters[0], parameters[1] * math.sqrt(cycles), parameters[2] * math.sqrt(cycles)
    for i in range(len(size)):
        size[i] += cycles * (3e-4 * (0.05 + 0.1 * hidden[i]) ** 3 + jump) + jump_spread * noise[0, i]
        hidden[i] += drift * noise[1, i]


def illustrative_model(gaussian: bool = False) -> StateModel:
    """With its gamma and two-humped noises; or, as the paper's filters believe, with Gaussians of the same moments."""
    from scipy.stats import gamma  # Slow to import.

    jumps = Noise.of(gamma(orchard.JUMP_SHAPE, scale=orchard.JUMP_SCALE))
    reading = Noise.mixture(orchard.NOISE_SHARES, orchard.NOISE_MEANS, [orchard.NOISE_SPREAD] * 2)
    return StateModel(
        advance,
        observe,
        names=("fault size", "hidden parameter"),
        start=np.array(orchard.START),
        start_covariance=np.diag(np.square(orchard.START_SPREAD)),
        reading_noise=Noise(reading.mean, reading.spread) if gaussian else reading,
        step=1.0,
        parameters=np.array([jumps.mean, jumps.spread, orchard.HIDDEN_DRIFT]),
        process_noise=(GAUSSIAN if gaussian else jumps, GAUSSIAN),
    )
