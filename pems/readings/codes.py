"""Values that stand for no measurement: J1939's codes, placeholders, and a sensor's end stop."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.model.channels import CHANNELS
from pems.readings.placeholders import LEAP_STEPS, find_placeholders
from pems.signal.arrays import episodes, lasting, quantiles, resolution, windows

_ROUNDING = 2.5e-4  # files round the codes to four digits
_PLACEHOLDERS = (-9999.0, -999.0, 9999.0)
_STUCK_ROWS = 30
_LONE_TOP = 3.0  # times every other reading
_LONE_ROWS = 5  # in a row; fewer may be a spike or a puff
_LEAST_CHANGES = 100  # of the other readings; with fewer they may be the levels of a few modes
_MOST_CODES = 8  # different values in a range of codes; more are readings that pass through it

# J1939-71 keeps a field's highest values for codes. These are ranges of its leading byte.
_RANGES = (
    (0xFF, 0xFF, 'the J1939 code for "not available"'),
    (0xFE, 0xFE, 'the J1939 code for "error"'),
    (0xFB, 0xFD, 'the J1939 code for "not ready"'),
)
# A field's bytes and its value with no bit set, by its value with every bit set. Any other field
# has two bytes and starts from zero.
_FIELDS = {
    3076.75: (2, -200.0),
    21.68499: (2, -12.0),
    1774.96875: (2, -273.0),
    33535.0: (2, -32_000.0),
    510.0: (1, 0.0),
    127.5: (1, 0.0),
    215.0: (1, -40.0),
    130.0: (1, -125.0),
}


@dataclass(frozen=True)
class Unusable:
    where: Bools
    cause: str


def find_unusable(channel: str, values: Floats, *, stuck: bool) -> list[Unusable]:
    """`values` are in the channel's unit. No row is found twice."""
    found: list[Unusable] = []

    def take(where: Bools, cause: str) -> Floats:
        found.append(Unusable(where, cause))
        return np.where(where, np.nan, values)

    for full in CHANNELS[channel].j1939_codes:
        for where, cause in _j1939_codes(channel, values, full):
            if (where := where & ~np.isnan(values)).any():
                values = take(where, cause)
    for code in _PLACEHOLDERS:
        if (where := values == code).any() and _stands_apart(values, where, 0.2):
            values = take(where, "a placeholder")
    if CHANNELS[channel].group != "other" and (where := find_placeholders(values)).any():
        values = take(where, "a placeholder")
    # Air gives O2 a true ceiling.
    stuck &= CHANNELS[channel].group == "gas" and CHANNELS[channel].stem not in ("o2", "o2_in")
    is_nox = channel in ("no_ppm", "nox_ppm", "nox_in_ppm")
    if stuck and is_nox and (top := _held_at_top(values)) is not None:
        take(top, "a sensor stuck at its highest reading")
    elif stuck and (top := _lone_top(values)) is not None:
        take(top, "a code, far above every other reading")
    return found


def _j1939_codes(channel: str, values: Floats, full: float) -> Iterator[tuple[Bools, str]]:
    size, zero = _FIELDS.get(full, (2, 0.0))
    per_byte = 256 ** (size - 1)
    bit = (full - zero) / (256**size - 1)
    slack = _ROUNDING * full
    # Outside the range of the channel it cannot be a reading.
    if zero < min(CHANNELS[channel].low, 0) and size == 2 and (unset := values == zero).any():
        yield unset, "the lowest J1939 value, which a sensor sends until it is ready"
    # The slack takes in FAFF too, on which a sensor that is not ready may rest.
    codes = (values >= zero + 0xFB * per_byte * bit - slack) & (values <= full + slack)
    if not codes.any():
        return
    # Air is within the codes of O2, so there only their usual values count.
    exact = CHANNELS[channel].unit == "%" and full < CHANNELS[channel].high
    plain = not exact and len(np.unique(values[codes])) <= _MOST_CODES
    apart = plain and _stands_apart(values, codes, 0.02)
    for first, last, cause in _RANGES:
        low, high = zero + first * per_byte * bit, zero + ((last + 1) * per_byte - 1) * bit
        # A true reading can pass through the codes, if they lie within the channel's range.
        if low > CHANNELS[channel].high or apart:
            yield (values >= low - slack) & (values <= high + slack), cause
            continue
        for code in (low, high):
            where = (values >= code - 2 * slack) & (values <= code + 2 * slack)
            where[where] = np.abs(values[where] - code) <= slack
            if where.any() and _stands_apart(values, where):
                yield where, cause


def _stands_apart(values: Floats, where: Bools, within: float = 0.01) -> bool:
    low, high = values[where].min(), values[where].max()
    near = (values > low - within * abs(low)) & (values < high + within * abs(high)) & ~where
    return bool(np.count_nonzero(near) < np.count_nonzero(where))


def _held_at_top(values: Floats) -> Bools | None:
    """A varying signal that leaps to its very highest value, far above its usual level.

    One that climbs there is clipped, which is a different thing.
    """
    top = np.fmax.reduce(values, initial=0.0)
    where = values == top
    if top < 500 or np.count_nonzero(where) < _STUCK_ROWS:
        return None
    starts, stops = episodes(where)
    rest = np.sort(values[~where & np.isfinite(values)])
    if (stops - starts).max() < _STUCK_ROWS or np.count_nonzero(np.diff(rest)) < 20:
        return None
    beside = windows(values, np.append(starts - 1, stops), np.array([0]))[:, 0]
    climbs = quantiles(beside, 0.5)[0] > 0.7 * top
    return where if not climbs and top > 2 * rest[len(rest) * 9 // 10] else None


def _lone_top(values: Floats) -> Bools | None:
    """One value far above all the others. A true gas leaves readings on its way there and back."""
    top = np.fmax.reduce(values, initial=0.0)
    where = values == top
    count = np.count_nonzero(where)
    if count < _LONE_ROWS or np.count_nonzero(values > top / _LONE_TOP) != count:
        return None
    rest = values[~where & np.isfinite(values)]
    changes = np.count_nonzero(np.diff(rest))
    if changes < _LEAST_CHANGES or top <= LEAP_STEPS * resolution(rest):
        return None
    # A logger that is quicker than the analyser repeats each reading, and so a puff as well.
    is_code = count >= _LONE_ROWS * len(rest) / changes and lasting(where, _LONE_ROWS).any()
    return where if is_code else None
