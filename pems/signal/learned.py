"""A close prediction of a signal that follows its guides in no simple way.

It has no delay that means anything, so it can only show how a delay changes.
"""

import numpy as np

from pems.model.arrays import Floats
from pems.signal.arrays import quantiles
from pems.signal.correlation import changes, independent_samples

_LAGS_S = np.array([-4, -2, 0, 2, 4, 7, 10])
_MOST_ROWS = 12_000  # to learn from
_RIDGE_SAMPLES = 30.0  # keeps a short run from learning its own noise


class Learner:
    """Regresses on each guide, its logarithm, and both at several lags."""

    def __init__(self, levels: list[Floats], steps: list[Floats]) -> None:
        terms = [*steps, *(changes(_logarithm(level)) for level in levels)]
        self._terms = [term / (np.linalg.norm(term) + 1e-20) for term in terms]
        size = len(terms[0])
        self._rows = np.arange(0, size, 1 + size // _MOST_ROWS)
        lagged = (self._rows - _LAGS_S[:, None]).clip(0, size - 1)
        self._stack = np.concatenate([term.astype(np.float32)[lagged] for term in self._terms])
        self._gram = (self._stack @ self._stack.T).astype(float)

    def prediction(self, signal: Floats) -> Floats:
        ridge = (
            _RIDGE_SAMPLES / max(independent_samples(signal), 1.0) * len(self._rows) / len(signal)
        )
        products = self._stack @ signal[self._rows].astype(np.float32)
        weights = np.linalg.solve(self._gram + ridge * np.eye(len(self._gram)), products)
        kernels = np.zeros((len(self._terms), np.ptp(_LAGS_S) + 1))
        kernels[:, _LAGS_S - _LAGS_S[0]] = weights.reshape(len(kernels), -1)
        whole = np.sum(list(map(np.convolve, self._terms, kernels)), axis=0)
        return np.asarray(whole[-_LAGS_S[0] :][: len(signal)])


def _logarithm(level: Floats) -> Floats:
    """Stretches the low end, where a fuel cut differs from idle."""
    low, middle, high = quantiles(level, 0.01, 0.5, 0.99)
    floor = 0.1 * (middle - low) + 0.01 * (high - low) + 1e-9
    return np.asarray(np.log((level - low).clip(0) + floor))
