"""Values that are no measurement: "not available" codes, and a sensor stuck at its end stop."""

from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.model.channels import CHANNELS

# What a J1939 field with every bit set decodes to, in the channel's unit.
_J1939_CODES = {
    "rpm": (8191.875,),
    "map_kpa": (510.0, 6553.5),
    "intake_temp_c": (215.0, 1774.96875),
    "exhaust_temp_c": (1774.96875,),
    "barometric_kpa": (127.5, 6553.5),
    "speed_kmh": (255.99609375,),
    "torque_nm": (65535.0, 33535.0),
    "fuel_l_per_h": (3276.75,),
    "air_g_per_s": (3276.75 / 3.6,),
    "exhaust_flow_g_per_s": (13107 / 3.6,),
    "nox_ppm": (3076.75,),
    "o2_pct": (21.68499,),
}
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
    for code in _J1939_CODES.get(channel, ()):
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
    """A lively signal that rests on its very highest value, far above its usual level."""
    top = np.fmax.reduce(values, initial=0.0)
    where = values == top
    if top < 500 or np.count_nonzero(where) < _STUCK_ROWS:
        return None
    edges = np.flatnonzero(np.diff(where, prepend=False, append=False))
    rest = np.sort(values[~where & np.isfinite(values)])
    lively = np.count_nonzero(np.diff(rest)) >= 20
    held = np.diff(edges)[::2].max() >= _STUCK_ROWS
    return where if held and lively and top > 2 * rest[len(rest) * 9 // 10] else None
