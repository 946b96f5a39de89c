"""Values that are no measurement: "not available" codes, and a sensor stuck at its end stop."""

from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.model.channels import CHANNELS

_CODE_ROUNDING = 2e-5  # files round the codes to five digits
_PLACEHOLDERS = (-9999.0, -999.0, 9999.0)
_STUCK_ROWS = 30


@dataclass(frozen=True)
class Unusable:
    where: Bools
    cause: str


def find_unusable(channel: str, values: Floats, *, stuck: bool) -> list[Unusable]:
    """Each kind is one value, repeated. `values` are in the channel's unit."""
    found = []
    for code in CHANNELS[channel].j1939_codes:
        where = np.abs(values - code) <= _CODE_ROUNDING * code
        # A true reading can pass through a code that lies within the channel's range.
        if where.any() and (code > CHANNELS[channel].high or _stands_apart(values, where)):
            found.append(Unusable(where, 'the J1939 code for "not available"'))
    for code in _PLACEHOLDERS:
        if (where := values == code).any() and _stands_apart(values, where, 0.2):
            found.append(Unusable(where, "a placeholder"))
    if stuck and channel in ("no_ppm", "nox_ppm"):
        rest = values.copy()
        for one in found:
            rest[one.where] = np.nan
        if (top := _held_at_top(rest)) is not None:
            found.append(Unusable(top, "a sensor stuck at its highest reading"))
    return found


def _stands_apart(values: Floats, where: Bools, within: float = 0.01) -> bool:
    code = values[where][0]
    near = np.count_nonzero(np.abs(values[~where] - code) < within * abs(code))
    return bool(near < np.count_nonzero(where))


def _held_at_top(values: Floats) -> Bools | None:
    """A varying signal that rests on its very highest value, far above its usual level."""
    top = np.fmax.reduce(values, initial=0.0)
    where = values == top
    if top < 500 or np.count_nonzero(where) < _STUCK_ROWS:
        return None
    edges = np.flatnonzero(np.diff(where, prepend=False, append=False))
    rest = np.sort(values[~where & np.isfinite(values)])
    varying = np.count_nonzero(np.diff(rest)) >= 20
    held = np.diff(edges)[::2].max() >= _STUCK_ROWS
    return where if held and varying and top > 2 * rest[len(rest) * 9 // 10] else None
