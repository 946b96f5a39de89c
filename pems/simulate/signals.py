"""The simulator's time step, and the filters built on it."""

import numpy as np

from pems.model.arrays import Floats

STEPS_PER_S = 5


def lagged(values: Floats, time_constant_s: float) -> Floats:
    """A first-order response, settled at the first value."""
    if time_constant_s <= 0:
        return values
    steps = time_constant_s * STEPS_PER_S
    # Decay over half a step either side, so that the mean lag is the time constant.
    edges = np.maximum(np.arange(int(9 * steps) + 3) - 0.5, 0)
    kernel = -np.diff(np.exp(-edges / steps))
    response = np.convolve(values - values[0], kernel / kernel.sum())[: len(values)]
    return np.asarray(values[0] + response)


def ramped(values: Floats, length_s: float) -> Floats:
    """Each step spread into a ramp whose middle lies where the step was."""
    half = round(length_s * STEPS_PER_S / 2)
    kernel = np.full(2 * half + 1, 1 / (2 * half + 1))
    return np.convolve(np.pad(values, half, mode="edge"), kernel, "valid")


def wander(rng: np.random.Generator, size: int, period_s: float) -> Floats:
    """Slow random movement with a mean of zero and a standard deviation near one."""
    spacing = period_s * STEPS_PER_S
    knots = rng.normal(size=int(size / spacing) + 3) * 1.22
    return np.interp(np.arange(size) / spacing + rng.random(), np.arange(len(knots)), knots)
