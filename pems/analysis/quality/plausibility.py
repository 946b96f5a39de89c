"""Channels that are each in range, but do not fit the machine or one another."""

from dataclasses import replace

import numpy as np

from pems.analysis.quality.error_size import grade_of_error
from pems.analysis.rates.exhaust import dry_exhaust, implied_o2
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools
from pems.model.channels import CHANNELS, ENGINE_RUNNING_RPM, GASES
from pems.model.errors import InputError
from pems.model.flags import Flag
from pems.model.notes import Notes
from pems.model.run import Run
from pems.readings.witnesses import FUEL, WORK
from pems.signal.arrays import lasting, quantiles

OVERSPEED = 1.35  # of rated speed; a governor stops an engine near 1.1
FASTEST_DIESEL_RPM = 3600.0
SLOWEST_IDLE_RPM = 490.0
SLOW_IDLE_S = 30
O2_MISMATCH = 0.08  # of the oxygen that the fuel should have used; a sound backhoe misses by 0.05
LEAST_O2_MISMATCH_PCT = 0.45  # damp air and a cell's own error explain this much
OFTEN_OUT_OF_RANGE = 0.005
CLEAR_CORRELATION = 0.6
MOST_CO2_PCT = 13.0  # a diesel smokes before it gets there; O2 at light load is far above it
_SAMPLE = 1000


def overspeed(timeline: Timeline, run: Run, notes: Notes, *, needed: bool) -> Bools:
    """Seconds that a governed engine cannot reach. If they are common, the pickup miscounts."""
    rpm, rated_rpm = timeline.values["rpm"], run.settings.machine.rated_rpm
    sample = rpm[:: len(rpm) // _SAMPLE + 1]
    low, high = quantiles(sample[sample > ENGINE_RUNNING_RPM], 0.05, 0.9)
    remedy = "If the pickup counts {}, add rpm_factor = {:g} to its [[stream]] or [[instrument]]."
    if rated_rpm is None:
        if high > FASTEST_DIESEL_RPM:
            notes.warn(
                "speed_implausible",
                f"Engine speed reaches {high:.0f} rpm, which few diesels do. "
                + remedy.format("twice a turn", 0.5),
                rpm=high,
            )
        return np.zeros(len(rpm), bool)
    too_fast = rpm > OVERSPEED * rated_rpm
    if high > OVERSPEED * rated_rpm:
        message = (
            f"{run.name}: engine speed reaches {high:.0f} rpm, {high / rated_rpm:.1f} times "
            f"rated_rpm. Check rated_rpm. {remedy.format('twice a turn', 0.5)}"
        )
        if needed:
            raise InputError(message)
        notes.warn("speed_implausible", message, rpm=high)
    elif needed and too_fast.any():
        notes.warn(
            "overspeed_left_out",
            f"{too_fast.sum()} s of engine speed far above rated_rpm were left out.",
            seconds=too_fast.sum(),
        )
    elif low < 520 and high < 0.6 * rated_rpm:
        notes.warn(
            "speed_implausible",
            f"Engine speed is only {low:.0f} to {high:.0f} rpm, against {rated_rpm:g} rated. "
            + remedy.format("every other turn", 2),
            rpm=high,
        )
    return too_fast


def check_slow_idle(timeline: Timeline, notes: Notes) -> None:
    """A pickup that misses every other pulse for a while shows only at idle."""
    rpm = timeline.values["rpm"]
    slow = lasting((rpm > ENGINE_RUNNING_RPM) & (rpm < SLOWEST_IDLE_RPM), SLOW_IDLE_S)
    if not slow.any() or notes.with_code("speed_implausible"):
        return
    slow_rpm = float(np.median(rpm[slow]))
    if np.count_nonzero(np.abs(rpm / slow_rpm - 2) < 0.1) >= SLOW_IDLE_S:
        first, last = (timeline.seconds[slow][[0, -1]] - timeline.seconds[0]) / 60
        notes.warn(
            "speed_implausible",
            f"Between minutes {first:.0f} and {last:.0f} of the run, the engine idles at "
            f"{slow_rpm:.0f} rpm, half its speed at other times. If the pickup missed every other "
            "pulse, g/h is halved there, and in the work around it. Mark that time exclude.",
            rpm=slow_rpm,
        )


def check_gas_columns(timeline: Timeline, valid: Bools, notes: Notes) -> None:
    """Swapped CO2 and O2 still add up, so the oxygen balance may pass. But load raises CO2."""
    values = timeline.values
    load = next((n for n in (*FUEL, *WORK, "map_kpa", "rpm") if n in values), None)
    if load is None or not {"o2_pct", "co2_pct"} <= values.keys():
        return
    rows = np.flatnonzero(valid)
    rows = rows[:: len(rows) // _SAMPLE + 1]
    table = np.array([values[name][rows] for name in (load, "co2_pct", "o2_pct")])
    table = table[:, np.isfinite(table).all(axis=0)]
    if table.shape[1] < 60 or not np.ptp(table, axis=1).all() or table[1].mean() < table[2].mean():
        return
    if quantiles(table[1], 0.95)[0] < MOST_CO2_PCT:
        return  # on a governor's droop or the full-load curve, CO2 does rise as speed falls
    _, with_co2, with_o2 = np.corrcoef(table)[0]
    if with_co2 < -CLEAR_CORRELATION and with_o2 > CLEAR_CORRELATION:
        notes.warn(
            "gases_swapped",
            f"CO2 falls and O2 rises as {CHANNELS[load].label} rises, which no diesel does. Their "
            "columns seem to be swapped, and every factor is then wrong. Correct the headers, or "
            "give columns in the file's [[stream]].",
            grade="unreliable",
        )


def check_oxygen(timeline: Timeline, valid: Bools, run: Run, notes: Notes, *, by_air: bool) -> None:
    """Burning the fuel's carbon and hydrogen takes a known amount of oxygen."""
    if not {"o2_pct", "co2_pct"} <= timeline.values.keys():
        return
    rows = np.flatnonzero(valid & (timeline.values["co2_pct"] > 1))
    rows = rows[:: len(rows) // _SAMPLE + 1]
    gases = {name: timeline.values[name][rows] for name in GASES if name in timeline.values}
    exhaust = dry_exhaust(replace(timeline, values=gases), run, Notes())
    measured, implied = 100 * exhaust.o2, 100 * implied_o2(exhaust.fractions, run)
    both = np.isfinite(measured + implied)
    if both.sum() < 10:
        return
    read_pct, expected_pct = measured[both].mean(), implied[both].mean()
    air_pct = run.settings.site.intake_o2_pct
    used_pct, miss_pct = air_pct - expected_pct, read_pct - expected_pct
    if abs(miss_pct) <= max(O2_MISMATCH * used_pct, LEAST_O2_MISMATCH_PCT):
        return
    # Eq 2 shares the air's oxygen between O2 and CO2, so a wrong O2 moves the flow.
    if_o2 = -miss_pct / max(air_pct + miss_pct, 1.0)
    if_co2 = -miss_pct / used_pct
    flow = f"g/h is off by about {if_o2:+.0%}" if by_air else "no result is affected"
    notes.warn(
        "oxygen_balance",
        f"O2 averages {read_pct:.1f} % where the CO2 implies {expected_pct:.1f} %, so one of the "
        f"two is wrong. If it is O2, {flow}. If it is CO2, the other gases' g/kg is off by about "
        f"{if_co2:+.0%}. Check the O2 cell, the CO2 span, their units and gas_basis.",
        grade="unreliable" if by_air and grade_of_error(if_o2) == "unreliable" else "caution",
        read_pct=read_pct,
        expected_pct=expected_pct,
        error_if_o2=if_o2 if by_air else 0.0,
        error_if_co2=if_co2,
    )


def report_out_of_range(timeline: Timeline, notes: Notes) -> None:
    for name in timeline.values:
        flags, channel = timeline.flags[name], CHANNELS[name]
        count = np.count_nonzero(flags & np.uint16(Flag.OUT_OF_RANGE))
        missed = np.count_nonzero(flags & np.uint16(Flag.NO_REPLY))
        if missed > max(OFTEN_OUT_OF_RANGE * len(flags), 10):
            notes.remark(
                "replies_missed",
                f"In {missed} s {name} held a zero for a missed reply, which was not used.",
                channel=name,
                seconds=missed,
            )
        if count > max(OFTEN_OUT_OF_RANGE * len(flags), 10):
            notes.warn(
                "out_of_range",
                f"For {count} s {name} had readings outside {channel.low:g} to {channel.high:g} "
                f"{channel.unit}, which were not used. Check the sensor and the unit.",
                channel=name,
                seconds=count,
            )
