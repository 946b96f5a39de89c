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
MIDDLE = (0.4, 0.55)  # of a step: a second in between may be on either side
SLOPE_S = 3  # from the foot of a step to its middle, at most
RESTING_SHARE = 0.6  # of the idle side: a lull in the work is no idle


def find_steps(
    signals: Signals, rows: Ints, idle_ends: Bools, room_s: tuple[Floats, Floats], reach_s: int
) -> Floats:
    """Seconds from each edge to the middle of the engine's step; NaN if none is within reach.

    `room_s` is the time to the edge before, and to the one after.
    """
    half_s = reach_s + 2 * LEVEL_S
    offsets = np.arange(-half_s, half_s)
    inside = (offsets >= -room_s[0][:, None]) & (offsets < room_s[1][:, None])

    def idle_first(values: Floats) -> Floats:
        """A row of seconds for each edge, turned so that it runs from idle into work."""
        near = np.where(inside, windows(values, rows, offsets), np.nan)
        return np.where(idle_ends[:, None], near, near[:, ::-1])

    raised, height = _heights(idle_first(signals.fuel), FUEL_LIMITS)
    # A lull in the work looks like idle by its load, so there a lost second counts against.
    counted = np.where(idle_ends[:, None], inside, inside[:, ::-1])
    if signals.rpm is not None:
        # Engine speed answers at once. Load decides only where the throttle stays, as at high idle.
        faster, speed_height = _heights(idle_first(signals.rpm), SPEED_LIMITS)
        by_speed = np.isfinite(speed_height).any(axis=1, keepdims=True)
        height, raised = np.where(by_speed, speed_height, height), raised | faster & by_speed
        counted = np.where(by_speed, np.isfinite(height), counted)
    if signals.speed_kmh is not None:
        raised |= idle_first(signals.speed_kmh) >= ROLLING_KMH
    best, found = _best_places(counted, np.isfinite(height) & ~raised, height > MIDDLE[1])
    ahead = np.take_along_axis(
        np.pad(height, ((0, 0), (0, SLOPE_S + 2)), constant_values=np.nan),
        best[:, None] + np.arange(SLOPE_S + 2),
        axis=1,
    )
    climb_s = np.argmin(ahead < MIDDLE[0], axis=1).clip(max=SLOPE_S)
    steps_s = best - half_s + climb_s * (ahead > MIDDLE[1]).any(axis=1)
    found &= np.abs(steps_s) <= reach_s
    return np.where(found, np.where(idle_ends, steps_s, -steps_s), np.nan)


def _heights(near: Floats, limits: tuple[float, float]) -> tuple[Mask, Floats]:
    """The seconds above the resting level, and each as a share of the step, if there is one."""
    ordered = np.sort(near, axis=1)
    low = ordered[:, LEVEL_S, None]  # past the dip as the throttle closes
    raised = near > limits[0] * low
    count = raised.sum(axis=1, keepdims=True)
    middle = np.isfinite(near).sum(axis=1, keepdims=True) - 1 - count // 2
    high = np.take_along_axis(ordered, np.maximum(middle, 0), axis=1)
    is_step = (high > limits[1] * low) & (count >= LEVEL_S)
    return raised, (near - low) / np.where(is_step, high - low, np.nan)


def _best_places(counted: Mask, resting: Mask, busy: Mask) -> tuple[Ints, Bools]:
    """The cut that leaves fewest seconds on the wrong side, and whether it parts idle from work.

    Of equal cuts, the one nearest to the mark is taken.
    """
    before = ((0, 0), (1, 0))
    wrong = np.cumsum(np.pad(busy.astype(int) - resting, before), axis=1)
    width = counted.shape[1]
    best = np.argmin(wrong * width + np.abs(np.arange(width + 1) - width // 2), axis=1)
    each = np.arange(len(best))
    resting_s, busy_s = -wrong[each, best], wrong[:, -1] - wrong[each, best]
    idle_side_s = np.cumsum(np.pad(counted, before), axis=1)[each, best]
    found = (np.minimum(resting_s, busy_s) >= LEVEL_S) & (resting_s >= RESTING_SHARE * idle_side_s)
    return best, found
