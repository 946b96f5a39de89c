"""Sliding windows, and the smoothing that turns votes into segments."""

import numpy as np
from numpy.typing import NDArray

from pems.model.arrays import Bools, Floats
from pems.signal.arrays import quantiles

_MOST_NOISE = 0.01  # anything rougher is the operator's foot
_VOTE_STEPS = 64  # votes are counted in whole numbers, so that a tie is exactly a tie


def mean_and_swing(values: Floats, window_s: int) -> tuple[Floats, Floats]:
    """The mean, and the standard deviation over it, in an odd window centred on each second.

    NaN where a third of the window or more is missing.
    """
    present = np.isfinite(values)
    filled = np.where(present, values, 0.0)
    count = _window_sums(present, window_s)
    count[count <= window_s * 2 / 3] = np.nan
    mean = _window_sums(filled, window_s) / count
    variance = _window_sums(filled * filled, window_s) / count - mean * mean
    return mean, np.sqrt(np.abs(variance)) / np.maximum(mean, 1e-12)


def _window_sums(values: Floats | Bools, window_s: int) -> Floats:
    running = np.zeros(len(values) + window_s)
    running[window_s // 2 + 1 :][: len(values)] = values
    np.cumsum(running, out=running)
    return running[window_s:] - running[:-window_s]


def least_swing(values: Floats, window_s: int) -> Floats:
    """The swing of the calmest window that holds each second: a calm spell keeps its edges."""
    least = np.full(len(values) + window_s - 1, np.nan)
    least[window_s // 2 :][: len(values)] = mean_and_swing(values, window_s)[1]
    width = 1
    while width < window_s:
        step = min(width, window_s - width)
        least, width = np.fmin(least[:-step], least[step:]), width + step
    return least


def noise_swing(values: Floats) -> float:
    """The swing that a sensor's noise causes, from the calmest stretches of the run.

    Second differences keep the noise and lose the slower swing of real work.
    """
    roughness = np.abs(np.diff(values, 2)) / values[1:-1]
    blocks = roughness[: len(roughness) // 20 * 20].reshape(-1, 20).mean(axis=1)
    noise = quantiles(blocks[blocks > 0], 0.02)[0] / 1.95  # the mean roughness of unit noise
    return min(noise, _MOST_NOISE)


def vote_below(values: Floats, limit: float | Floats, margin: float) -> Floats:
    """+1 well below the limit and -1 well above; `margin` is "well", as a share of the limit."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a limit of zero: all is above it
        return np.asarray(np.clip((1 - values / limit) / margin, -1, 1))


def decide(votes: Floats, switch_cost: float) -> Bools:
    """The yes or no for each second that agrees best with the votes, when each change has a cost.

    This is the Viterbi path of a two-state chain. NaN abstains, and a tie is a no.
    """
    whole = np.rint(np.where(np.isnan(votes), 0, votes) * _VOTE_STEPS).astype(np.int32)
    limit = round(switch_cost * _VOTE_STEPS)
    lead = whole.copy()
    lead[1:] += _bounded_sums(whole, limit)[:-1]
    lead[:-1] += _bounded_sums(whole[::-1], limit)[-2::-1]
    return np.asarray(lead > 0)


def _bounded_sums(steps: NDArray[np.int32], limit: int) -> NDArray[np.int32]:
    """A running sum held within ±limit at every step.

    Two steps of "add, then clip" make one such step, so spans double instead of looping.
    """
    total = steps.copy()
    low, high = np.full_like(total, -limit), np.full_like(total, limit)
    span = 1
    while span < len(total) and (low[span:] != high[span:]).any():
        low[span:], high[span:] = [
            np.minimum(np.maximum(bound[:-span] + total[span:], low[span:]), high[span:])
            for bound in (low, high)
        ]
        total[span:] = total[span:] + total[:-span]
        span *= 2
    return np.minimum(np.maximum(total, low), high)
