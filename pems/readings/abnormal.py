"""Single samples that cannot be true: out of range, spikes, or voided by the instrument."""

import numpy as np

from pems.model.arrays import Bools, FlagBits, Floats
from pems.model.channels import CHANNELS
from pems.model.flags import Flag
from pems.signal.arrays import windows

SPIKE_SURROUNDINGS = 6  # samples on each side that show how much the signal varies
SPIKE_CONTRAST = 3.0  # times the largest step among them
SPIKE_REACH_S = 6.0  # across a longer gap, any jump may be real


def abnormal_samples(
    name: str, time_s: Floats, samples: Floats, status: FlagBits | None = None, *, spikes: bool
) -> FlagBits:
    """For each sample of a channel, the reasons to remove it; zero if there are none."""
    channel = CHANNELS[name]
    reasons = np.zeros(len(samples), np.uint16)
    if status is not None and channel.group in ("gas", "rate"):
        reasons |= status
    reasons[(samples < channel.low) | (samples > channel.high)] |= Flag.OUT_OF_RANGE.value
    if spikes and channel.spike is not None:
        kept = np.flatnonzero((reasons == 0) & ~np.isnan(samples))
        found = find_spikes(time_s[kept], samples[kept], channel.spike)
        reasons[kept[found]] |= Flag.SPIKE.value
    return reasons


def find_spikes(time_s: Floats, values: Floats, least_jump: float) -> Bools:
    """One or two samples that jump out and straight back, far beyond their surroundings.

    A real puff is spared by `least_jump`, and by the tail that an analyser gives it.
    """
    found = np.zeros(len(values), bool)
    steps = np.diff(values)
    jumps = np.flatnonzero(np.abs(steps) > least_jump)
    for width in (1, 2):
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
