"""The edges of idle, moved to the engine's own step nearby."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pems.analysis.modes.signals import ROLLING_KMH, Signals
from pems.model.arrays import Bools, Floats, Ints
from pems.signal.arrays import windows

Mask: TypeAlias = NDArray[np.bool_]  # a row for each edge

LEVEL_S = 3  # that each side of a step must hold
# Over the lowest level nearby: (the most that is still at rest, the least that is a step).
SPEED_LIMITS, FUEL_LIMITS = (1.06, 1.15), (1.35, 1.6)
PAST_THE_MIDDLE = 0.55  # of a step
RESTING_SHARE = 0.6  # of the idle side: a lull in the work is no idle


def find_steps(
    signals: Signals, rows: Ints, idle_ends: Bools, room_s: tuple[Floats, Floats], reach_s: int
) -> Floats:
    """Seconds from each edge to the engine's step; NaN where there is none within reach.

    An edge only passes seconds that clearly belong to the other side, so one that lies on the
    slope of its step stays there. `room_s` is the time to the edge before, and to the one after.
    """
    half_s = reach_s + 2 * LEVEL_S
    offsets = np.arange(-half_s, half_s)
    inside = (offsets >= -room_s[0][:, None]) & (offsets < room_s[1][:, None])

    def idle_first(values: Floats) -> Floats:
        near = np.where(inside, windows(values, rows, offsets), np.nan)
        return np.where(idle_ends[:, None], near, near[:, ::-1])

    raised, busy, known = _sides(idle_first(signals.fuel), FUEL_LIMITS)
    if signals.rpm is not None:
        # Engine speed answers at once. Load decides only where the throttle stays, as at high idle.
        faster, fast, speed_known = _sides(idle_first(signals.rpm), SPEED_LIMITS)
        by_speed = fast.any(axis=1, keepdims=True)
        busy, known = np.where(by_speed, fast, busy), np.where(by_speed, speed_known, known)
        raised |= faster & by_speed
    if signals.speed_kmh is not None:
        raised |= idle_first(signals.speed_kmh) >= ROLLING_KMH
    resting = known & ~raised

    # For each place of the edge, how many more seconds are on the wrong side than at the far end.
    wrong = np.cumsum(np.pad(busy.astype(int) - resting, ((0, 0), (1, 0))), axis=1)
    places = np.arange(-half_s, half_s + 1)
    best = np.argmin(wrong * 2 * half_s + np.abs(places), axis=1)
    least = wrong[np.arange(len(rows)), best]
    found = (least <= -LEVEL_S) & (wrong[:, -1] - least >= LEVEL_S)
    on_idle_side = np.cumsum(np.pad(known, ((0, 0), (1, 0))), axis=1)[np.arange(len(rows)), best]
    found &= -least >= RESTING_SHARE * on_idle_side
    found &= np.abs(places[best]) <= reach_s
    return np.where(found, np.where(idle_ends, places[best], -places[best]), np.nan)


def _sides(near: Floats, limits: tuple[float, float]) -> tuple[Mask, Mask, Mask]:
    """The seconds above the resting level, those past the middle of a step, and those known."""
    ordered, known = np.sort(near, axis=1), np.isfinite(near)
    low = ordered[:, LEVEL_S, None]  # past the dip as the throttle closes
    raised = near > limits[0] * low
    middle = known.sum(axis=1, keepdims=True) - 1 - raised.sum(axis=1, keepdims=True) // 2
    high = np.take_along_axis(ordered, np.maximum(middle, 0), axis=1)
    is_step = (high > limits[1] * low) & (raised.sum(axis=1, keepdims=True) >= LEVEL_S)
    return raised, is_step & (near > low + PAST_THE_MIDDLE * (high - low)), known
