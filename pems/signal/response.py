"""A first-order sensor: finding its time constant τ, and undoing it by y + τ·dy/dt."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pems.model.arrays import Floats
from pems.signal.correlation import independent_samples, spectra_of

MOST_NOISE_GAIN = 3.0
TIME_CONSTANTS_S = np.concatenate((np.arange(0, 8, 0.5), np.arange(8, 21, 1.0)))
_OFFSETS_S = np.arange(-8, 20, 0.25)  # of the effective delay
_LEAST_DECAY_FIT = 0.99
_BANDS, _BANDS_PER_HZ = 128, 512  # changes are smoothed, and hold little above 0.25 Hz
_OMEGA = 2 * np.pi * (np.arange(_BANDS) + 0.5) / _BANDS_PER_HZ
_LAGS = 1j * _OMEGA * TIME_CONSTANTS_S[:, None]
_SENSORS = np.exp(_LAGS) / (1 + _LAGS)  # with their mean lag taken out
_SHIFT_COS, _SHIFT_SIN = (part(_OMEGA[:, None] * _OFFSETS_S) for part in (np.cos, np.sin))


@dataclass(frozen=True)
class ResponseFit:
    time_constant_s: float
    offset_s: float  # what the effective delay is longer than the one already taken out
    fit: float
    evidence: float  # twice the log of the odds against a sensor with half that time constant


class ResponseFitter:
    """Passes the predictors through each trial sensor and regresses the signal on them.

    The sensor's own noise then biases nothing. All sums are taken over bands of frequency.
    """

    def __init__(self, predictors: list[Floats]) -> None:
        self._size = max(1 << (len(predictors[0]) + 64).bit_length(), 2 * _BANDS_PER_HZ)
        self._spectra = self._banded(np.array(predictors))
        power = (self._spectra.conj() @ self._spectra.swapaxes(1, 2)).real
        grams = np.tensordot(np.abs(_SENSORS) ** 2, power, 1)
        scale = 1 / np.sqrt(np.diagonal(grams[0]) + 1e-30)
        # A little ridge, for predictors that are empty or the same.
        inverses = np.linalg.inv(grams * np.outer(scale, scale) + 1e-5 * np.eye(len(scale)))
        self._inverses = inverses * np.outer(scale, scale)

    def fit(self, signal: Floats, time_constant_s: float | None = None) -> ResponseFit:
        """Both arguments of the fit are changes. With a time constant, only the offset is free."""
        spectrum = self._banded(signal[None])
        energy = float(np.square(np.abs(spectrum), dtype=float).sum())
        if energy < 1e-12:
            return ResponseFit(time_constant_s or 0.0, 0.0, 0.0, 0.0)
        cross = (self._spectra.conj() * spectrum).sum(axis=2).T
        weighted = (_SENSORS.conj()[:, None, :] * cross).reshape(-1, _BANDS)
        products = weighted.real.copy() @ _SHIFT_COS - weighted.imag.copy() @ _SHIFT_SIN
        products = products.reshape(len(TIME_CONSTANTS_S), len(cross), -1)
        fits = ((self._inverses @ products) * products).sum(axis=1).clip(0, 0.999 * energy) / energy
        profile = fits.max(axis=1)
        if time_constant_s is None:
            time_constant_s = _best_time_constant_s(profile)
        here, quicker = np.interp([time_constant_s, time_constant_s / 2], TIME_CONSTANTS_S, profile)
        offset_s = np.interp(time_constant_s, TIME_CONSTANTS_S, _OFFSETS_S[fits.argmax(axis=1)])
        evidence = independent_samples(signal) * np.log((1 - quicker) / (1 - here))
        return ResponseFit(time_constant_s, float(offset_s), float(here), float(evidence))

    def _banded(self, series: Floats) -> NDArray[Any]:
        """Spectra as (band, series, frequency within the band)."""
        scaled = series / (np.abs(series).max(axis=1, keepdims=True) + 1e-30)
        width = self._size // _BANDS_PER_HZ
        spectra = spectra_of(scaled, self._size)[:, : _BANDS * width]
        return np.ascontiguousarray(spectra.reshape(len(series), _BANDS, width).swapaxes(0, 1))


def _best_time_constant_s(profile: Floats) -> float:
    best = int(profile.argmax())
    if best in (0, len(profile) - 1):
        return float(TIME_CONSTANTS_S[best])
    before, peak, after = profile[best - 1 : best + 2]
    place = best + 0.5 * (before - after) / min(before - 2 * peak + after, -1e-12)
    return round(float(np.interp(place, np.arange(len(profile)), TIME_CONSTANTS_S)), 1)


def decay_time_constant_s(tails: Floats) -> float | None:
    """Each row is a sensor's approach to a steady input. None if their mean is no decay."""
    tails = tails[np.isfinite(tails).all(axis=1)]
    if not len(tails):
        return None
    tail = tails.mean(axis=0) - tails.mean()
    trials_s = np.arange(1.0, TIME_CONSTANTS_S[-1], 0.1)
    shapes = np.exp(-np.arange(len(tail)) / trials_s[:, None])
    shapes -= shapes.mean(axis=1, keepdims=True)
    fits = np.square(shapes @ tail) / (np.square(shapes).sum(axis=1) * (tail @ tail) + 1e-30)
    return round(float(trials_s[fits.argmax()]), 1) if fits.max() >= _LEAST_DECAY_FIT else None


def sharpening_kernel(time_constant_s: float) -> Floats:
    """y + τ·dy/dt, smoothed just enough to keep the noise down. Its sum is one."""
    kernel = np.array([time_constant_s / 2, 1.0, -time_constant_s / 2])
    while np.sqrt(np.square(kernel).sum()) > MOST_NOISE_GAIN:
        kernel = np.convolve(kernel, [0.25, 0.5, 0.25])
    return kernel


def sharpened(values: Floats, time_constant_s: float) -> Floats:
    """What a quick sensor in the same place would have read. Gaps stay as they are."""
    absent = np.isnan(values)
    if absent.all():
        return values
    whole = values
    if absent.any():
        rows, whole = np.flatnonzero(~absent), values.copy()
        whole[absent] = np.interp(np.flatnonzero(absent), rows, values[rows])
    kernel = sharpening_kernel(time_constant_s)
    result = np.convolve(np.pad(whole, len(kernel) // 2, mode="edge"), kernel, "valid")
    result[absent] = np.nan
    return result
