"""Single samples that cannot be true: out of range, spikes, or voided by the instrument."""

import numpy as np

from pems.model.arrays import Bools, FlagBits, Floats, Ints
from pems.model.channels import CHANNELS
from pems.model.flags import Flag
from pems.readings.zeros import brief_zeros
from pems.signal.arrays import windows

SPIKE_SURROUNDINGS = 6  # samples on each side that show how much the signal varies
SPIKE_CONTRAST = 3.0  # times the largest step among them
SPIKE_REACH_S = 6.0  # across a longer gap, any jump may be real
# Behind a catalyst, NO breaks through in puffs as brief as a spike.
PUFFING = ("no_ppm", "no2_ppm", "nox_ppm")
CLEANED_PPM = 200.0  # the most that a puff can start from
HIGHEST_PUFF_PPM = 3000.0  # no diesel makes more
LEAST_PUFFS = 3


def abnormal_samples(
    name: str, time_s: Floats, samples: Floats, status: FlagBits | None = None, *, spikes: bool
) -> FlagBits:
    """For each sample of a channel, the reasons to remove it; zero if there are none."""
    channel = CHANNELS[name]
    reasons = np.zeros(len(samples), np.uint16)
    if status is not None and channel.group in ("gas", "rate"):
        reasons |= status
    reasons[(samples < channel.low) | (samples > channel.high)] |= Flag.OUT_OF_RANGE.value
    if spikes:
        reasons[brief_zeros(name, time_s, samples) & (reasons == 0)] |= Flag.NO_REPLY.value
    if spikes and channel.spike is not None:
        kept = (reasons == 0) & ~np.isnan(samples)
        reasons[_spikes(name, time_s, samples, kept, channel.spike)] |= Flag.SPIKE.value
    return reasons


def _spikes(name: str, time_s: Floats, samples: Floats, kept: Bools, least_jump: float) -> Ints:
    """The rows of the spikes among the samples that are kept."""
    if not kept.all():
        time_s, samples = time_s[kept], samples[kept]
    found = find_spikes(time_s, samples, least_jump)
    if name in PUFFING and found.any():
        found &= ~_puffs(samples)
    return np.flatnonzero(kept)[found] if found.any() and not kept.all() else np.flatnonzero(found)


def _puffs(ppm: Floats) -> Bools:
    """Samples that leap from a low level to one that an engine can make, if that keeps happening.

    A garbled sample comes alone, or has the same value each time.
    """
    leaps = (ppm[:-1] < CLEANED_PPM) & (np.diff(ppm) > CLEANED_PPM) & (ppm[1:] < HIGHEST_PUFF_PPM)
    found = np.zeros(len(ppm), bool)
    if len(np.unique(ppm[1:][leaps])) >= LEAST_PUFFS:
        found[1:] = leaps
        found[2:] |= leaps[:-1]
    return found & (ppm < HIGHEST_PUFF_PPM)


def find_spikes(time_s: Floats, values: Floats, least_jump: float) -> Bools:
    """One or two samples that jump out and straight back, far beyond their surroundings.

    A real puff is spared by `least_jump`, and by the tail that an analyser gives it.
    """
    found = np.zeros(len(values), bool)
    steps = np.diff(values)
    jumps = np.flatnonzero((steps > least_jump) | (steps < -least_jump))
    for width in (1, 2) if len(jumps) else ():
        out = jumps[jumps + width < len(steps)]
        back = out + width
        size = np.minimum(np.abs(steps[out]), np.abs(steps[back]))
        around = np.arange(1, SPIKE_SURROUNDINGS + 1)
        nearby = np.abs(windows(steps, out, np.concatenate((-around, width + around))))
        is_spike = (
            (steps[out] * steps[back] < 0)
            & (size > least_jump)
            & (size > SPIKE_CONTRAST * np.fmax.reduce(nearby, axis=1, initial=0.0))
            & (size > SPIKE_CONTRAST * np.abs(values[back + 1] - values[out]))
            & (time_s[back + 1] - time_s[out] <= SPIKE_REACH_S)
        )
        found[out[is_spike] + 1] = found[back[is_spike]] = True
    return found
