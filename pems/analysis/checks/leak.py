"""Air that leaks into the sample line. It thins every gas alike, so only g/h is wrong."""

import numpy as np

from pems.analysis.quality.error_size import grade_of_error
from pems.analysis.rates.agreement import LARGE_DISAGREEMENT
from pems.analysis.result import Analysis
from pems.model.arrays import Bools, Floats, Ints
from pems.model.notes import Notes
from pems.signal.arrays import quantiles
from pems.signal.level_shift import LEAST_SAMPLES, block_effects, lowest_stretch, sample_in_blocks

LEAKING = 0.76  # of the sound level; a real backhoe wanders from 0.84 to 1.11 by itself
BOOSTED_SHARE = 0.15  # of the run; with less, low idle is the only condition that repeats
IDLE_PARTS = 3  # of a block, since spells of idle are short and few
BOOST_KPA = 12.0  # above the lowest pressure; with less, it says little of the load
RPM_STEP, MAP_STEP_KPA = 150.0, 4.0
_FROM_GASES = ("speed_density", "air_flow", "exhaust_flow", "rates")


def check_leak(analysis: Analysis, notes: Notes) -> None:
    """With one route, only a leak that begins or ends can be seen. With a fuel meter, any can."""
    values, fuel = analysis.timeline.values, analysis.rates.g_per_s.get("fuel_g_per_s")
    has_co2 = "co2_pct" in values or "co2_g_per_s" in values
    if fuel is None or not has_co2 or analysis.rates.route not in _FROM_GASES:
        return
    sample = sample_in_blocks(analysis.quality.valid)
    if sample and (onset := _find_onset(analysis, fuel[sample[0]], *sample)):
        _warn_of_onset(analysis, fuel[sample[0]], sample[0], *onset, notes)
    elif (ratio := analysis.agreement.get("fuel_flow", 1.0)) > 1 + LARGE_DISAGREEMENT:
        notes.warn(
            "sample_may_leak",
            f"The gases account for only {1 / ratio:.0%} of the fuel that was recorded. If the "
            f"sample line leaks air, every g/h is {1 - 1 / ratio:.0%} too low, though g/kg is "
            'right. Make a leak check. A leak does not affect route = "fuel_flow".',
            error=1 / ratio - 1,
        )


def _find_onset(
    analysis: Analysis, fuel: Floats, rows: Ints, blocks: Ints
) -> tuple[Bools, float] | None:
    """The rows in which the gases show less fuel at equal conditions, and what share they show."""
    values = analysis.timeline.values
    meter = next((values[n] for n in ("fuel_g_per_s", "fuel_l_per_h") if n in values), None)
    by_idle = False
    if meter is not None and analysis.rates.route != "rates":
        divisor, cells = meter[rows], np.zeros(len(rows))
    elif "rpm" in values and "map_kpa" in values:
        divisor, map_kpa = values["rpm"][rows], values["map_kpa"][rows]
        boosted = map_kpa > quantiles(map_kpa, 0.03)[0] + BOOST_KPA
        cells = np.where(boosted, 1000 * (divisor // RPM_STEP) + map_kpa // MAP_STEP_KPA, np.nan)
        if by_idle := bool(boosted.mean() < BOOSTED_SHARE):
            low_rpm, high_rpm = quantiles(divisor, 0.03, 0.95)
            cells = np.where(divisor < min(1.1 * low_rpm, 0.7 * high_rpm), 0.0, np.nan)
            blocks = np.arange(len(rows)) * IDLE_PARTS * (blocks[-1] + 1) // len(rows)
    else:
        return None
    used = np.isfinite(cells) & (divisor > 0) & (fuel > 0)
    if used.sum() < 4 * LEAST_SAMPLES:
        return None
    logs = np.log(fuel[used] / divisor[used])
    effects = block_effects(logs, cells[used], blocks[used], blocks[-1] + 1)
    stretch = lowest_stretch(effects, LEAKING)
    if stretch is None:
        return None
    low, level = stretch[0][blocks], stretch[1]
    if by_idle:
        low = _edges_from_work(low, used, fuel)
        # Idle alone may change with warmth or a cab cooler, so the level of work must fall too.
        inside, outside = (quantiles(fuel[part & ~used], 0.7)[0] for part in (low, ~low))
        if not inside < LEAKING * outside:
            return None
    return low, level


def _edges_from_work(low: Bools, idle: Bools, fuel: Floats) -> Bools:
    """Between two spells of idle, a leak began where the fuel of the work steps furthest."""
    low, idle_rows = low.copy(), np.flatnonzero(idle)
    for place in np.flatnonzero(np.diff(low[idle_rows])):
        first, last = idle_rows[place : place + 2]
        if len(work := np.nan_to_num(fuel[first + 1 : last])):
            surplus = np.cumsum(work - work.mean())
            edge = first + 2 + (surplus.argmax() if low[last] else surplus.argmin())
            low[first:edge], low[edge:last] = low[first], low[last]
    return low


def _warn_of_onset(
    analysis: Analysis, fuel: Floats, rows: Ints, low: Bools, level: float, notes: Notes
) -> None:
    seconds = analysis.timeline.seconds
    first, last = (seconds[rows[low][[0, -1]]] - seconds[0]).tolist()
    error = np.nansum(fuel) / np.nansum(np.where(low, fuel / level, fuel)) - 1
    notes.warn(
        "sample_leak",
        f"From about minute {first / 60:.0f} to {last / 60:.0f} of the run, CO2 is {1 - level:.0%} "
        "lower than at other times under the same conditions. The sample line may leak air, or "
        f"the probe has slipped. Over the run g/h is then about {-error:.0%} too low, though g/kg "
        "is right. Make a leak check, and mark that time exclude.",
        grade="unreliable" if grade_of_error(error) == "unreliable" else "caution",
        start_s=first,
        end_s=last,
        error=error,
    )
