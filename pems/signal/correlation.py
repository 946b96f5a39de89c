"""The delay of one signal behind others, by FFT cross-correlation of their changes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pems.model.arrays import Floats
from pems.signal.arrays import quantiles

# Smoothing moves the peak from a sensor's first response to its effective delay.
_SMOOTHING = np.array([1.0, 2.0, 3.0, 2.0, 1.0]) / 9
_SECONDS_PER_INDEPENDENT_SAMPLE = 3.0  # after that smoothing
_THINNED = 3
THROTTLE_STEP = 0.12  # of top speed within 4 s; a governor's droop stays below it
LEAST_FIT = 0.04
CLOSE_FIT = 0.35
LEAST_EVIDENCE = 10.0  # twice the log of the odds of the best peak against the next best
LEAST_CHANGES = 30
LONGEST_TURBO_LAG_S = 3.0
RESPONSES_S = np.arange(0, 10.01, 0.25)  # the time constants tried for a slow sensor


@dataclass(frozen=True)
class Match:
    delay_s: float
    fit: float  # the share of the signal's changes that the others explain at that delay
    evidence: float
    weights: tuple[float, ...] = ()  # of the predictors
    samples: float = 0.0  # how many independent ones the evidence rests on
    peak_s: int = 0  # where the weights apply; a slow sensor's delay lies later

    def beats(self, other: "Match", times: float = 1.0) -> bool:
        """Whether this fit is better, by `times` the evidence that a clear peak needs."""
        evidence = self.samples * np.log((1 - other.fit) / (1 - self.fit))
        return bool(evidence >= times * LEAST_EVIDENCE)

    @property
    def is_clear(self) -> bool:
        return self.fit >= LEAST_FIT and self.evidence >= LEAST_EVIDENCE

    @property
    def is_sure(self) -> bool:
        """What a peak needs when it was chosen among many more: far ones, or those along a path."""
        return self.is_clear and (self.fit >= CLOSE_FIT or self.evidence >= 3 * LEAST_EVIDENCE)


NO_MATCH = Match(0.0, 0.0, 0.0)


def changes(values: Floats) -> Floats:
    """Smoothed steps from second to second, free of slow trends; zero where unknown."""
    steps = np.zeros(len(values))
    np.subtract(values[1:], values[:-1], out=steps[1:])
    steps[np.isnan(steps)] = 0.0
    return np.convolve(steps, _SMOOTHING)[2:-2]


def spectra_of(series: NDArray[Any], size: int) -> NDArray[Any]:
    """The FFT of each row, padded to `size`, in single precision.

    Unless it has to scale the result, NumPy computes in double precision, six times as slowly.
    """
    padded = np.zeros((*series.shape[:-1], size), np.float32)
    padded[..., : series.shape[-1]] = series
    spectra = np.fft.rfft(padded, norm="forward")
    spectra *= size
    return spectra


def without_puffs(values: Floats) -> Floats:
    """Behind a catalyst, short puffs dwarf the part of a gas that follows the load."""
    (high,) = quantiles(values, 0.85)
    return np.where(values > 1.5 * high, np.nan, values)


def throttle_and_droop(values: Floats) -> list[Floats]:
    """Changes of speed, split in two: the throttle moves with load, governor droop against it."""
    steps = changes(values)
    (top,) = quantiles(values, 0.98)
    large = np.abs(np.convolve(steps, np.ones(4))[2:-1]) > THROTTLE_STEP * top
    large = np.convolve(large, np.ones(5))[2:-2] > 0
    return [steps * large, steps * ~large]


class Correlator:
    """Regresses a signal's changes on all the predictors at once, at every delay.

    Each predictor finds its own sign and weight, so one rule serves every kind of engine.
    """

    def __init__(self, predictors: list[Floats], reach_s: int) -> None:
        stack = np.array(predictors)
        strengths, axes = np.linalg.eigh(np.einsum("it,jt->ij", stack, stack))
        real = strengths > 1e-12 * max(strengths[-1], 1.0)
        self._basis = axes[:, real] / np.sqrt(strengths[real])
        orthonormal = np.einsum("ik,it->kt", self._basis, stack)
        # Only delays within reach matter, so the run is correlated block by block (overlap-save).
        # That needs one short inverse transform, and short transforms stay in the cache.
        self._reach_s, self._size = reach_s, max(256, 1 << (8 * reach_s).bit_length())
        self._block = self._size - 2 * reach_s
        self._blocks = -(-stack.shape[1] // self._block)
        padded = np.zeros((len(orthonormal), self._blocks * self._block), np.float32)
        padded[:, : stack.shape[1]] = orthonormal
        blocks = padded.reshape(len(padded), self._blocks, self._block)
        self._spectra = spectra_of(blocks, self._size).conj()
        self._active = stack.any(axis=0)
        self._delays_s = np.arange(-reach_s, reach_s + 1)

    def match(self, signal_changes: Floats, *, slow: bool = False) -> Match:
        """The best delay; that of a `slow` signal includes its fitted time constant."""
        energy = float(np.square(signal_changes).sum())
        count = min(np.count_nonzero(signal_changes), np.count_nonzero(self._active))
        if count < LEAST_CHANGES or energy < 1e-12 or not len(self._spectra):
            return NO_MATCH
        correlations = self._correlate(signal_changes / np.sqrt(energy))
        fits = np.minimum(np.square(correlations, dtype=float).sum(axis=0), 0.999)
        best = int(fits.argmax())
        if best in (0, len(fits) - 1):
            return NO_MATCH
        position, peak = _peak(fits)[0], fits[best]
        if slow:
            slope_energy = np.square(np.gradient(signal_changes)).sum() / energy
            position = _effective_position(correlations, best, float(slope_energy))
        # Digging repeats, so the rival to beat is the peak one cycle, or half a cycle, away.
        is_peak = (fits[1:-1] >= fits[:-2]) & (fits[1:-1] >= fits[2:])
        is_peak[max(best - 3, 0) : best + 2] = False
        rival = fits[1:-1][is_peak].max(initial=0.0)
        samples = min(count / _SECONDS_PER_INDEPENDENT_SAMPLE, independent_samples(signal_changes))
        evidence = samples * np.log((1 - rival) / (1 - peak))
        weights = tuple((self._basis @ correlations[:, best] * np.sqrt(energy)).tolist())
        delay_s = float(self._delays_s[0] + position)
        return Match(
            delay_s, float(peak), float(evidence), weights, samples, int(self._delays_s[best])
        )

    def _correlate(self, signal: Floats) -> Floats:
        """A row for each predictor, and a column for each delay."""
        padded = np.zeros(self._blocks * self._block + 2 * self._reach_s, np.float32)
        padded[self._reach_s : self._reach_s + len(signal)] = signal
        spectra = spectra_of(sliding_window_view(padded, self._size)[:: self._block], self._size)
        products = (self._spectra * spectra).sum(axis=1)
        return np.fft.irfft(products, self._size)[:, : len(self._delays_s)]


def weighted(predictors: list[Floats], match: Match) -> Floats:
    """The changes that the predictors lead one to expect, before the delay."""
    return np.asarray(sum(w * one for w, one in zip(match.weights, predictors, strict=True)))


def independent_samples(steps: Floats) -> float:
    """How many seconds carry the signal: one jump in an hour of noise counts as few."""
    squares = np.square(steps)
    carrying = 3 * squares.sum() ** 2 / np.square(squares).sum()
    return float(min(carrying, np.count_nonzero(steps) / _SECONDS_PER_INDEPENDENT_SAMPLE))


def rough_peaks(signal: Floats, predictors: list[Floats], count: int) -> list[tuple[int, float]]:
    """The best few (delay, fit) among all at which the series overlap, to within about 2 s.

    Changes are smooth, so every third second is enough, and that makes the search cheap.
    """
    stack, thinned = np.array([p[::_THINNED] for p in predictors]), signal[::_THINNED]
    strengths, axes = np.linalg.eigh(np.einsum("it,jt->ij", stack, stack))
    real, energy = strengths > 1e-12 * max(strengths[-1], 1.0), np.square(thinned).sum()
    if energy < 1e-12 or not real.any():
        return []
    stack = np.einsum("ik,it->kt", axes[:, real] / np.sqrt(strengths[real]), stack)
    before = stack.shape[1] - 1
    size = 1 << (before + len(thinned)).bit_length()
    spectra = spectra_of(stack, size).conj()
    spectra *= spectra_of(thinned / np.sqrt(energy), size)
    fits = np.roll(np.square(np.fft.irfft(spectra, size)).sum(axis=0), before)
    peaks = []
    for _ in range(count):
        best = int(fits.argmax())
        peaks.append(((best - before) * _THINNED, float(fits[best])))
        fits[max(best - 10, 0) : best + 11] = 0.0
    return peaks


def without_turbo_lag(boost_changes: Floats, speed_changes: list[Floats]) -> Floats:
    """Boost follows fuelling by a second or two, which would be taken off the gas's delay."""
    lag = (
        Correlator(speed_changes, 12).match(boost_changes, slow=True) if speed_changes else NO_MATCH
    )
    if not (lag.is_clear and 0 < lag.delay_s < LONGEST_TURBO_LAG_S):
        return boost_changes
    rows = np.arange(len(boost_changes), dtype=float)
    return np.asarray(np.interp(rows + lag.delay_s, rows, boost_changes))


def _peak(fits: Floats) -> tuple[float, float]:
    """Position and height of the highest point, by a parabola through it and its neighbours."""
    best = int(fits.argmax())
    if best in (0, len(fits) - 1):
        return best, fits[best]
    before, peak, after = fits[best - 1 : best + 2].tolist()
    curvature = before - 2 * peak + after
    fraction = 0.5 * (before - after) / curvature if curvature else 0.0
    return best + fraction, peak + 0.25 * (after - before) * fraction


def _effective_position(correlations: Floats, best: int, slope_energy: float) -> float:
    """Transport time plus time constant, where the plain peak would lie between the two.

    A first-order sensor reading y saw y + τ·dy/dt. That is linear, so the fit for each τ follows
    from the correlations and their slopes.
    """
    near = slice(max(best - 6, 0), best + 4)
    level, slope = correlations[:, near], np.gradient(correlations, axis=1)[:, near]
    fits = np.square(level + RESPONSES_S[:, None, None] * slope).sum(axis=1)
    peaks = [_peak(row) for row in fits / (1 + RESPONSES_S[:, None] ** 2 * slope_energy)]
    chosen = int(np.argmax([height for _, height in peaks]))
    return float(near.start + peaks[chosen][0] + RESPONSES_S[chosen])
