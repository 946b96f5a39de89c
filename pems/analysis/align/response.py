"""Slow sensors: each gas's time constant, found or set, and undone where it is clearly slow."""

from dataclasses import replace

import numpy as np

from pems.analysis.align.guides import LOAD_GASES, LOADS
from pems.analysis.align.records import Delay, Delays, TimeConstant
from pems.analysis.series.timeline import Timeline
from pems.analysis.series.track import Track
from pems.model.arrays import Bools, Floats, Ints
from pems.model.channels import CHANNELS, ENGINE_RUNNING_RPM, GASES
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.model.sections.alignment import Response
from pems.readings.witnesses import GAS_FLOWS
from pems.signal.arrays import episodes, quantiles, windows
from pems.signal.correlation import THROTTLE_STEP, changes, throttle_and_droop, without_turbo_lag
from pems.signal.response import (
    TIME_CONSTANTS_S,
    ResponseFit,
    ResponseFitter,
    decay_time_constant_s,
    sharpened,
)

SLOW_S = 2.0  # a quicker sensor moves no factor by much
WORN_S = 10.0  # a T90 of 23 s
LEAST_FIT = 0.6
LEAST_EVIDENCE = 30.0
_SHORTEST_RUN_S = 300
_DECAY_S = 30
_HIDDEN_BY_LEAD_S = 2.0
_STEADY_SPEED = 0.04  # of top speed
_ALIGNED = ("found", "configured", "as_co2", "as_lead")


def undo_slow_response(
    timeline: Timeline, delays: Delays, settings: Response, notes: Notes
) -> tuple[Timeline, Delays]:
    """CO2 is judged against the engine, and the other gases against both."""
    gases = [name for name, c in CHANNELS.items() if c.group == "gas" and name in timeline.values]
    given = _given(settings)
    if not (gases and settings.correct):
        return timeline, delays
    lead = next((name for name in LOAD_GASES if name in gases), gases[0])
    found, fitters = dict(delays.of_channel), _Fitters(timeline)
    lead_offset_s = 0.0
    for name in sorted(gases, key=lambda name: name != lead):
        delay, values = found[name], timeline.values[name]
        with_lead = delay.source == "as_co2" and name in GASES and GASES[name].optical
        fit = None if with_lead or delay.source not in _ALIGNED else fitters.fit(values)
        if fit and fit.time_constant_s >= SLOW_S and name not in given:
            # NO also falls as the engine cools, so little of its decay is believed beyond the fit.
            hidden_s = fit.time_constant_s if name == lead else _HIDDEN_BY_LEAD_S
            fit = _with_decay_at_idle(fit, values, fitters.idle_starts, hidden_s)
        response = _response(fit, given.get(name), found[lead].response if with_lead else None)
        if name in given and fit:
            _check_given(name, given[name], fit, notes)
            fit = fitters.fit(values, given[name])
        undone = response is not None and response.undone
        # The peak of a correlation comes before a slow sensor's effective delay.
        offset_s = lead_offset_s
        if fit and fit.fit >= LEAST_FIT and (undone or lead_offset_s):
            offset_s = fit.offset_s
        offset_s = 0.0 if delay.source == "configured" else round(offset_s, 1)
        timeline = _corrected(
            timeline, name, response.seconds if response and undone else 0, offset_s
        )
        found[name] = replace(_later(delay, offset_s), response=response)
        if name == lead:
            lead_offset_s = offset_s
            if name in LOAD_GASES:
                fitters.add(timeline.values[name])
    _note({name: found[name].response for name in gases}, notes)
    return timeline, replace(delays, of_channel=found)


class _Fitters:
    """Gases with much the same gaps share one fitter."""

    def __init__(self, timeline: Timeline) -> None:
        values = timeline.values
        speed = throttle_and_droop(values["rpm"]) if "rpm" in values else []
        self._predictors = speed + [changes(values[n]) for n in (*GAS_FLOWS, *LOADS) if n in values]
        if "map_kpa" in values:
            self._predictors.append(without_turbo_lag(changes(values["map_kpa"]), speed))
        self.idle_starts = _idle_starts(values["rpm"]) if "rpm" in values else np.zeros(0, np.int64)
        self._last: tuple[Bools, ResponseFitter] | None = None

    def add(self, values: Floats) -> None:
        self._predictors.append(changes(values))
        self._last = None

    def fit(self, values: Floats, time_constant_s: float | None = None) -> ResponseFit | None:
        present = np.isfinite(values)
        if not self._predictors or np.count_nonzero(present) < _SHORTEST_RUN_S:
            return None
        if self._last is None or (self._last[0] != present).mean() > 0.03:
            self._last = present, ResponseFitter([one * present for one in self._predictors])
        return self._last[1].fit(changes(values), time_constant_s)


def _with_decay_at_idle(
    fit: ResponseFit, values: Floats, idle_starts: Ints, most_hidden_s: float
) -> ResponseFit:
    """The guides' own lags shift the fit, but at idle nothing moves except the sensor."""
    starts = idle_starts + round(fit.offset_s - fit.time_constant_s) + 1
    decay_s = decay_time_constant_s(windows(values, starts, np.arange(_DECAY_S)))
    if decay_s is None or decay_s - fit.time_constant_s > most_hidden_s:
        return fit
    offset_s = fit.offset_s + decay_s - fit.time_constant_s
    return replace(fit, time_constant_s=decay_s, offset_s=offset_s)


def _idle_starts(rpm: Floats) -> Ints:
    """The rows at which the speed has fallen and then holds."""
    (top,) = quantiles(rpm, 0.98)
    ends = episodes(rpm[:-4] - rpm[4:] > THROTTLE_STEP * top)[1] + 4
    speeds = windows(rpm, ends, np.arange(_DECAY_S))
    holds = np.ptp(speeds, axis=1) < _STEADY_SPEED * top
    return np.asarray(ends[holds & (speeds[:, 0] > ENGINE_RUNNING_RPM)])


def _given(settings: Response) -> dict[str, float]:
    """Time constants by channel. One number stands for every gas."""
    given: dict[str, float] = {}
    sampled = [name for name, channel in CHANNELS.items() if channel.group == "gas"]
    entries = [
        ("t90_s", settings.t90_s, np.log(10)),
        ("time_constant_s", settings.time_constant_s, 1),
    ]
    for key, entry, ratio in sorted(entries, key=lambda one: isinstance(one[1], dict)):
        if entry is None:
            continue
        for name, seconds in (
            entry if isinstance(entry, dict) else dict.fromkeys(GASES, entry)
        ).items():
            if name not in sampled:
                raise InputError(
                    f"run.toml: {key} under [response] names {name}, which is no gas. "
                    f"{suggest(name, sampled)}"
                )
            given[name] = round(float(seconds / ratio), 2)
    return given


def _response(
    fit: ResponseFit | None, given_s: float | None, of_co2: TimeConstant | None
) -> TimeConstant | None:
    if given_s is not None:
        return TimeConstant(given_s, "configured", given_s > 0)
    if of_co2:
        return replace(of_co2, source="as_co2")
    # The longest trial fits best when the signal follows something else, such as heat.
    if fit is None or fit.fit < LEAST_FIT or fit.time_constant_s >= TIME_CONSTANTS_S[-1]:
        return None
    if fit.time_constant_s < SLOW_S:
        return TimeConstant(fit.time_constant_s, "found", False)
    clear = fit.evidence >= LEAST_EVIDENCE
    return TimeConstant(fit.time_constant_s, "found", True) if clear else None


def _corrected(timeline: Timeline, name: str, time_constant_s: float, offset_s: float) -> Timeline:
    """A sharpened gas is late by its time in the line alone, so less of its delay is taken out."""
    if not (time_constant_s or offset_s):
        return timeline
    values, seconds = timeline.values[name], timeline.seconds
    values = sharpened(values, time_constant_s) if time_constant_s else values
    track = Track(name, timeline.settings[name], seconds, {name: values}, timeline.flags, None)
    shift_s = offset_s - time_constant_s
    return replace(
        timeline,
        values=timeline.values | {name: track.values_at(name, seconds, shift_s)},
        flags=timeline.flags | {name: track.flags_at(name, seconds, shift_s)},
    )


def _later(delay: Delay, offset_s: float) -> Delay:
    course = delay.course and replace(
        delay.course,
        delay_s=delay.course.delay_s + offset_s,
        local_delay_s=delay.course.local_delay_s + offset_s,
    )
    return replace(delay, seconds=round(delay.seconds + offset_s, 1) + 0.0, course=course)


def _check_given(name: str, given_s: float, fit: ResponseFit, notes: Notes) -> None:
    if fit.fit >= LEAST_FIT and given_s > 2 * fit.time_constant_s + SLOW_S:
        notes.warn(
            "response_disagrees",
            f"The time constant of {CHANNELS[name].label} is set to {given_s:g} s and was used, "
            f"but the signals show about {fit.time_constant_s:g} s, so each change now overshoots. "
            "A data sheet's response time belongs under t90_s.",
            channel=name,
            used_s=given_s,
            found_s=fit.time_constant_s,
        )


def _note(responses: dict[str, TimeConstant | None], notes: Notes) -> None:
    undone = {name: one.seconds for name, one in responses.items() if one and one.undone}
    if undone:
        listed = ", ".join(f"{CHANNELS[name].label} {s:g} s" for name, s in undone.items())
        notes.remark(
            "response_undone",
            f"The lag of slow sensors was undone. Their time constants: {listed}.",
            time_constants_s=undone,
        )
    if worn := [CHANNELS[name].label for name, seconds in undone.items() if seconds >= WORN_S]:
        notes.warn(
            "sensor_very_slow",
            f"The response of {', '.join(worn)} is so slow that single seconds cannot be fully "
            "restored. Check the sample flow and the filter, or replace the cell.",
            grade="good",
            gases=worn,
        )
