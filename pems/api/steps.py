"""Single steps of the method, on a DataFrame of your own: `pems.steps`.

No step changes its argument, and each calls the code that `pems.process` calls. A step passes its
settings and notes on to the next in `attrs`. Bad input raises `pems.InputError`.
"""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pems.analysis import pipeline
from pems.analysis.align import delays as alignment
from pems.analysis.align.one_clock import put_on_one_clock
from pems.analysis.align.response import undo_slow_response
from pems.analysis.align.steady import with_steady_delays
from pems.analysis.clean import drift
from pems.analysis.clean.dead_sensors import drop_dead_channels, remove_false_zeros
from pems.analysis.clean.false_readings import remove_false_readings
from pems.analysis.clean.gaps import fill_short_gaps
from pems.analysis.from_seconds import rates_to_factors
from pems.analysis.modes.assign import assign_modes
from pems.analysis.rates import mass_rates as rates
from pems.analysis.rates.routes import RECORDED_RATES, choose_routes, lacking
from pems.api.step_input import StepInput, mode_labels, no_delays
from pems.model.channels import CHANNELS, GASES
from pems.model.errors import InputError
from pems.model.notes import Notes

__all__ = [
    "align",
    "correct_drift",
    "correct_response",
    "emission_factors",
    "fill_gaps",
    "find_delays",
    "find_modes",
    "flag_samples",
    "mass_rates",
]

Section = Mapping[str, Any] | None


def find_delays(frame: pd.DataFrame, *, settings: Section = None) -> dict[str, float]:
    """Find how late each gas is behind the engine's signals.

    Args:
        frame: Has a column `time` (stamps, or seconds) and standard channels such as `co2_pct`.
        settings: Has the shape of `run.toml`, and overrides those in `frame.attrs`.

    Returns:
        Seconds by channel; positive means late. Where no delay is clear, the fallback is given
        with a `UserWarning`. So is the middle value of a delay that creeps or jumps.

    Source:
        Cross-correlation of the signals' changes: see Alignment in the manual's Method.

    Examples:
        >>> delays = pems.steps.find_delays(pems.read("sample_runs/simulated-3"))
        >>> 0 < delays["co2_pct"] < 60
        True
    """
    given, notes = StepInput(frame, settings), Notes()
    found = _delays(given, notes).of_channel
    for text in notes.warnings:
        warnings.warn(text, stacklevel=2)
    return {name: delay.seconds for name, delay in found.items() if CHANNELS[name].group == "gas"}


def align(
    frame: pd.DataFrame, delays: Mapping[str, float] | None = None, *, settings: Section = None
) -> pd.DataFrame:
    """Shift the gases back by their delays, so that they line up with the engine.

    Args:
        frame: Has a column `time` (stamps, or seconds) and standard channels such as `co2_pct`.
        delays: Seconds by channel; positive means late. Those left out are found, and followed
            if they creep or jump.
        settings: Has the shape of `run.toml`, and overrides those in `frame.attrs`.

    Returns:
        A row for each second. `attrs["delays_s"]` holds the delays that were used.

    Source:
        Alignment in the manual's Method.

    Examples:
        >>> frame = pd.DataFrame({"time": range(4), "co2_pct": [2.0, 3.0, 4.0, 5.0]})
        >>> pems.steps.align(frame, {"co2_pct": 1})["co2_pct"].tolist()
        [3.0, 4.0, 5.0, nan]
    """
    given = StepInput(frame, settings, stream=_with_delays(frame, settings, delays))
    found = _delays(given, given.notes)
    sources = with_steady_delays(given.sources(), found.paths)
    aligned = given.each_second(put_on_one_clock(sources, found), delay_s=0.0)
    aligned.attrs["delay_sources"] = {name: one.source for name, one in found.of_channel.items()}
    aligned.attrs["delays_s"] = {name: delay.seconds for name, delay in found.of_channel.items()}
    return aligned


def flag_samples(frame: pd.DataFrame, *, settings: Section = None) -> pd.DataFrame:
    """Remove readings that are no measurement, such as spikes, freezes and ambient air.

    Args:
        frame: Has a column `time` (stamps, or seconds) and standard channels such as `co2_pct`.
        settings: Has the shape of `run.toml`, and overrides those in `frame.attrs`.

    Returns:
        A row for each second, not shifted. Removed readings are NaN, and `flags` names the
        reasons, joined by `|`.

    Source:
        Cleaning in the manual's Method.

    Examples:
        >>> frame = pd.DataFrame({"time": range(5), "rpm": [900, 905, 7000, 902, 899]})
        >>> pems.steps.flag_samples(frame)["flags"].tolist()
        ['', '', 'spike', '', '']
    """
    given = StepInput(frame, settings)
    sources = pipeline.one_value_a_second(given.run, given.notes)
    delays = alignment.find_delays(sources, given.run.settings.alignment, Notes())
    sources = remove_false_readings(sources, delays, given.run, given.notes)
    timeline = given.timeline(sources)
    # A channel with no usable reading is kept as an empty column, with its reasons.
    whole = given.timeline()
    emptied = {name: np.full(len(whole.seconds), np.nan) for name in whole.values}
    timeline = replace(
        timeline, values=emptied | timeline.values, flags=whole.flags | timeline.flags
    )
    return given.each_second(remove_false_zeros(timeline, given.run, given.notes))


def fill_gaps(frame: pd.DataFrame, max_gap_s: int = 3) -> pd.DataFrame:
    """Fill short gaps by a straight line between their neighbours.

    Args:
        frame: Has a column `time` (stamps, or seconds) and standard channels such as `co2_pct`.
        max_gap_s: The longest gap to fill, in seconds. No part of a longer one is filled.

    Returns:
        A row for each second. Longer gaps stay NaN, and `flags` says `interpolated` or `missing`.

    Source:
        The 3 s rule of Ma, Zhang et al. (2019).

    Examples:
        >>> frame = pd.DataFrame({"time": [0, 2, 7], "no_ppm": [100, 200, 300]})
        >>> pems.steps.fill_gaps(frame)["no_ppm"].tolist()
        [100.0, 150.0, 200.0, nan, nan, nan, nan, 300.0]
    """
    given = StepInput(frame, None, cleaning={"max_gap_s": max_gap_s})
    longest_s = given.run.settings.cleaning.max_gap_s
    filled = given.sources().each(lambda track: fill_short_gaps(track, longest_s))
    return given.each_second(given.timeline(filled))


def correct_drift(frame: pd.DataFrame, *, settings: Section = None) -> pd.DataFrame:
    """Correct the gases for the analyser's drift between zero and span checks.

    Args:
        frame: Has a column `time` (stamps, or seconds) and standard channels such as `co2_pct`.
        settings: Gives `check` and `calibration` as in `run.toml`, unless `frame.attrs` has them.

    Returns:
        A row for each second, with the gases in their own units.

    Source:
        40 CFR 1065.672.

    Examples:
        >>> frame = pd.DataFrame({"time": [0], "no_ppm": [500]})
        >>> checks = [{"zero": {"no_ppm": 4}}, {"zero": {"no_ppm": 16}}]
        >>> pems.steps.correct_drift(frame, settings={"check": checks})["no_ppm"].tolist()
        [490.0]
    """
    given = StepInput(frame, settings)
    corrected = drift.correct_drift(given.sources(), given.run, given.notes)
    given.without_checks()
    return given.each_second(given.timeline(corrected))


def correct_response(frame: pd.DataFrame, *, settings: Section = None) -> pd.DataFrame:
    """Undo the lag of each gas sensor that is clearly slow, or whose time constant is given.

    Args:
        frame: Has a column `time` (stamps, or seconds) and standard channels such as `co2_pct`.
            It should be clean and aligned.
        settings: Has the shape of `run.toml`; `response` may give `time_constant_s` or `t90_s`.

    Returns:
        A row for each second. `attrs["time_constants_s"]` holds those that were undone.

    Source:
        Sensor response in the manual's Method. It is ours.

    Examples:
        >>> frame = pd.DataFrame({"time": range(8), "no_ppm": [0, 0, 0, 50, 75, 88, 94, 97]})
        >>> slow = {"response": {"time_constant_s": {"no_ppm": 1}}}
        >>> pems.steps.correct_response(frame, settings=slow)["no_ppm"].tolist()[1:7]
        [0.0, 0.0, 25.0, 87.5, 94.0, 97.5]
    """
    given = StepInput(frame, settings)
    timeline, known = given.timeline(), frame.attrs.get("delay_sources", {})
    sources: dict[str, Any] = dict.fromkeys(timeline.values, "found")
    if "co2_pct" in sources:
        sources |= {name: "as_co2" for name, gas in GASES.items() if gas.optical}
    sources |= known
    aligned = alignment.Delays(
        {n: alignment.Delay(0.0, sources[n]) for n in timeline.values}, [0.0]
    )
    timeline, found = undo_slow_response(
        timeline, aligned, given.run.settings.response, given.notes
    )
    given.without_response()
    corrected = given.each_second(timeline)
    corrected.attrs["time_constants_s"] = {
        name: delay.response.seconds
        for name, delay in found.of_channel.items()
        if delay.response and delay.response.undone
    }
    return corrected


def find_modes(
    frame: pd.DataFrame, machine: Section = None, *, settings: Section = None
) -> pd.DataFrame:
    """Label each row idle, moving, working or off. Labels that the frame already has are kept.

    Args:
        frame: Has a column `time` (stamps, or seconds) and standard channels such as `co2_pct`.
            It should be aligned.
        machine: As `[machine]` in `run.toml`. Its `type` chooses the rule.
        settings: Has the shape of `run.toml`, and overrides those in `frame.attrs`.

    Returns:
        The same rows with `mode`, which is `auto` where the signals cannot tell.

    Source:
        The rule in the manual's Automatic modes.

    Examples:
        >>> frame = pems.steps.align(pems.read("sample_runs/simulated-3").drop(columns="mode"))
        >>> modes = pems.steps.find_modes(frame, machine={"type": "excavator"})["mode"]
        >>> modes.value_counts().idxmax()
        'working'
    """
    given = StepInput(frame, settings, machine=machine)
    timeline = given.timeline()
    modes = assign_modes(timeline, given.run, given.notes)
    return given.each_row(timeline, {"mode": mode_labels(modes.codes)})


def mass_rates(
    frame: pd.DataFrame, machine: Section = None, *, settings: Section = None
) -> pd.DataFrame:
    """Compute each second's fuel and pollutant rates, by the best route that the channels allow.

    Args:
        frame: Has a column `time` (stamps, or seconds) and standard channels such as `co2_pct`.
            It should be aligned.
        machine: As `[machine]` in `run.toml`. Speed-density needs `displacement_l`.
        settings: Has the shape of `run.toml`, and overrides those in `frame.attrs`.

    Returns:
        The same rows with `fuel_g_per_s`, `nox_g_per_s` and the other rates, in g/s.
        `attrs["route"]` names the route.

    Source:
        Ma, Zhang et al. (2019), Eqs 1–4.

    Examples:
        >>> frame = pd.DataFrame({"time": [0], "co2_pct": 7.5, "no_ppm": 620, "fuel_g_per_s": 5.2})
        >>> pems.steps.mass_rates(frame)["no_g_per_s"].round(4).tolist()
        [0.0931]
    """
    given = StepInput(frame, settings, machine=machine)
    timeline = drop_dead_channels(given.timeline(), given.notes)
    route = choose_routes(timeline, given.run, given.notes)[0]
    if route == "ratios":
        missing = " and ".join(lacking("speed_density", timeline, given.run))
        raise InputError(f"frame: mass rates need a flow. Add one, or for speed-density {missing}.")
    found = rates.mass_rates(route, timeline, given.run, given.notes)
    result = given.each_row(timeline, found.g_per_s)
    result.attrs["route"] = route
    return result


def emission_factors(
    frame: pd.DataFrame, machine: Section = None, *, settings: Section = None
) -> pd.DataFrame:
    """Compute factors by mode, over all seconds and as composites, with 95 % intervals.

    Args:
        frame: Clean, aligned seconds. Its mass rates and `mode` are used; those that it lacks are
            computed first. Rows whose `valid` is false are left out.
        machine: As `[machine]` in `run.toml`. Without power, g/kWh needs `rated_power_kw`.
        settings: Has the shape of `run.toml`; `method.mode_shares` weights the composites.

    Returns:
        The rows of `factors.csv`, in g/h, g/kg and g/kWh. `attrs` holds the notes.

    Source:
        Ma, Zhang et al. (2019), Eqs 5–7. The intervals are ours.

    Examples:
        >>> rates = {"fuel_g_per_s": 2.0, "nox_g_per_s": 0.06}
        >>> frame = pd.DataFrame({"time": range(60), "mode": "working", **rates})
        >>> factors = pems.steps.emission_factors(frame)
        >>> factors.query("mode == 'working' and unit == 'g/kg'")["value"].round(1).tolist()
        [30.0]
    """
    has_rates = isinstance(frame, pd.DataFrame) and bool(set(RECORDED_RATES) & set(frame.columns))
    method = {"route": "rates"} if has_rates else None
    given = StepInput(frame, settings, machine=machine, method=method)
    sources = given.sources()
    timeline = drop_dead_channels(given.timeline(sources), given.notes)
    analysis = rates_to_factors(timeline, no_delays(sources), given.run, given.notes)
    factors = pd.DataFrame(map(asdict, analysis.factors))
    return given.labelled(factors.astype({"ci_low": float, "ci_high": float}))


def _with_delays(frame: Any, settings: Section, delays: Mapping[str, float] | None) -> Any:
    """The frame's `[[stream]]` with these delays set; None if there are none."""
    if delays is None:
        return None
    return [StepInput(frame, settings).run.given["stream"][0] | {"delay_s": delays}]


def _delays(given: StepInput, notes: Notes) -> alignment.Delays:
    sources = pipeline.one_value_a_second(given.run, notes)
    chosen = given.run.settings
    found = alignment.find_delays(sources, chosen.alignment, notes, ZoneInfo(chosen.site.timezone))
    if any(CHANNELS[n].gas and d.source == "reference" for n, d in found.of_channel.items()):
        text = "The frame has no engine signal or flow to align with, so no gas is shifted."
        notes.warn("delay_not_found", text, used_s=0.0)
    return replace(found, of_channel=no_delays(given.sources()).of_channel | found.of_channel)
