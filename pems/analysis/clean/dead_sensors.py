"""Sensors that failed, whose zeros would make an engine look clean or economical."""

from dataclasses import replace

import numpy as np

from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools
from pems.model.channels import CHANNELS, ENGINE_RUNNING_RPM
from pems.model.flags import Flag, flag_text
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.stages import MAY_HAVE_SCR
from pems.readings.witnesses import FUEL
from pems.signal.arrays import lasting

DEAD_SHARE = 0.05
SHORTEST_FAULT_S = 30
BURNING_CO2_PCT = 1.0
LEAST_ENGINE_OUT_PPM = 5.0  # a diesel makes ten times as much NO even at idle


def shows_burning(timeline: Timeline) -> Bools | None:
    """By CO2, or else by the fuel rate; None if neither was recorded."""
    values = timeline.values
    if "co2_pct" in values:
        return values["co2_pct"] > BURNING_CO2_PCT
    return next((values[name] > 0 for name in FUEL if name in values), None)


def remove_false_zeros(timeline: Timeline, run: Run, notes: Notes) -> Timeline:
    """While fuel burns there is a flow, and unless a catalyst removes it there is NO."""
    values, standard = timeline.values, run.settings.machine.standard
    burning = shows_burning(timeline)
    if "rpm" in values:
        turning = values["rpm"] >= ENGINE_RUNNING_RPM
        burning = turning if burning is None else burning & (turning | np.isnan(values["rpm"]))
    if burning is None:
        return timeline
    for name in values:
        # Without CO2 to speak against it, a fuel rate of zero may be a long way downhill.
        if CHANNELS[name].group == "flow" and ("co2_pct" in values or name not in FUEL):
            no_flow = lasting(burning & (values[name] <= 0), SHORTEST_FAULT_S)
            timeline = _without(timeline, name, no_flow, notes)
        elif name in ("no_ppm", "nox_ppm", "nox_in_ppm"):
            low = lasting(burning & (values[name] < LEAST_ENGINE_OUT_PPM), SHORTEST_FAULT_S)
            if not low.any():
                continue
            uncleaned = name == "nox_in_ppm" or standard not in (None, *MAY_HAVE_SCR)
            if uncleaned or not (values[name] > 0).any():
                timeline = _without(timeline, name, low, notes)
            elif (standard is None and "nox_in_ppm" not in values) or not (
                values[name] >= LEAST_ENGINE_OUT_PPM
            ).any():
                notes.warn(
                    "sensor_may_be_dead",
                    f"For {low.sum()} s {name} reads next to nothing while fuel burns. Unless a "
                    "catalyst explains that, the cell is dead and its factors are too low: mark "
                    "those seconds exclude.",
                    channel=name,
                    seconds=low.sum(),
                )

    return timeline


def _without(timeline: Timeline, name: str, where: Bools, notes: Notes) -> Timeline:
    if where.any():
        timeline = timeline.without(name, where, Flag.SENSOR_FAULT)
        notes.warn(
            "sensor_dead",
            f"For {where.sum()} s {name} reads next to nothing while fuel burns. Those readings "
            "were not used; check the sensor.",
            channel=name,
            seconds=where.sum(),
        )

    return timeline


def drop_dead_channels(timeline: Timeline, notes: Notes) -> Timeline:
    """One dead sensor must not void every second of the others."""
    usable = {name: np.count_nonzero(~np.isnan(v)) for name, v in timeline.values.items()}
    lead = usable.get("co2_pct") or max(usable.values(), default=0)
    kept = dict(timeline.values)
    for name, count in usable.items():
        if count <= DEAD_SHARE * lead and CHANNELS[name].group != "other":
            why = flag_text(int(np.bitwise_or.reduce(timeline.flags[name]))).replace("|", ", ")
            notes.warn(
                "channel_unusable",
                f"{name} is usable in only {count} seconds (flagged {why}) and was left out "
                "altogether.",
                channel=name,
                seconds=count,
            )
            del kept[name]
    return replace(timeline, values=kept)
