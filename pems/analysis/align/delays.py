"""The delay of every channel behind the reference clock."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pems.analysis.series.sources import Sources
from pems.analysis.series.track import Track, seconds_in
from pems.model.arrays import Floats, Ints
from pems.model.channels import CHANNELS, GASES
from pems.model.errors import InputError
from pems.model.moments import moment
from pems.model.notes import Notes
from pems.model.sections.alignment import Alignment
from pems.readings.ambient_air import ambient_air
from pems.signal.arrays import quantiles
from pems.signal.correlation import (
    NO_MATCH,
    Correlator,
    Match,
    changes,
    throttle_and_droop,
    without_turbo_lag,
)

GAS_SPREAD_S = 40  # how far one gas of an analyser can be from its CO2
STRONG_FIT = 0.6  # what CO and HC need to be given a delay of their own
STEADY_CO2_PCT = 0.5  # the spread of CO2 below which the load never changed
ENGINE_ADVANTAGE = 2.0  # how much better engine signals must fit to overrule a measured flow
FARTHEST_ZONE_S = 15 * 3600
DAILY_CHANGE_S = 2.0

_FLOWS = ("exhaust_flow_g_per_s", "exhaust_flow_l_per_s", "air_g_per_s")
_LOAD_SIGNALS = ("map_kpa", "torque_nm", "power_kw", "fuel_g_per_s", "fuel_l_per_h", "co2_g_per_s")


@dataclass(frozen=True)
class Delay:
    """Positive means late."""

    seconds: float
    source: Literal["found", "configured", "as_co2", "fallback", "reference"]
    fit: float | None = None


@dataclass(frozen=True)
class Delays:
    of_channel: dict[str, Delay]
    of_track: list[float]  # the clock offset of each of `Sources.tracks`


def find_delays(sources: Sources, settings: Alignment, notes: Notes) -> Delays:
    return _Aligner(sources, settings, notes).run()


class _Aligner:
    """Settles flows and engine signals first, then CO2 against them, then the other gases."""

    def __init__(self, sources: Sources, settings: Alignment, notes: Notes) -> None:
        self.sources, self.settings, self.notes = sources, settings, notes
        self.reach_s = int(np.ceil(settings.max_delay_s)) + 1
        self.delays: dict[str, Delay] = {}

    def run(self) -> Delays:
        for track in self.sources.tracks[1:]:
            _check_overlap(self.sources.reference, track)
        clocks = [self._clock(track) for track in self.sources.tracks]
        for track, clock in zip(self.sources.tracks, clocks, strict=True):
            clock = self._align_gases(track, clock)
            self._settle(track, list(track.values), clock)
            self._warn_of_unused_delays(track)
        return Delays(self.delays, [self._offset_s(track) for track in self.sources.tracks])

    def _clock(self, track: Track) -> Delay | None:
        """The delay of a track's undelayed channels; None if only its gases can tell."""
        leads = [name for name in ("rpm", *_FLOWS, *_LOAD_SIGNALS) if name in track.values]
        clock: Delay | None = None
        if track is self.sources.reference:
            clock = Delay(0.0, "reference")
            if isinstance(track.settings.delay_s, float) and track.settings.delay_s:
                self._warn_if_unshifted(track)
        elif leads:
            clock = self._configured(track, leads[0]) or self._search(track, leads[0])
        if clock is not None:
            self._settle(track, track.channels("engine", "flow", "rate", "other"), clock)
        return clock

    def _warn_if_unshifted(self, track: Track) -> None:
        if not track.channels("gas", "rate"):
            self.notes.warn(
                "delay_has_no_effect",
                f"delay_s of {track.name} has no effect, since that stream is the reference "
                "clock. Give the other streams the opposite delay.",
                stream=track.name,
            )

    def _warn_of_unused_delays(self, track: Track) -> None:
        setting = track.settings.delay_s
        if isinstance(setting, dict) and not setting.keys() & track.values.keys():
            self.notes.warn(
                "delay_has_no_effect",
                f"delay_s of {track.name} names none of that stream's channels.",
                stream=track.name,
            )

    def _align_gases(self, track: Track, clock: Delay | None) -> Delay:
        gases = [name for name in GASES if self.sources.of.get(name) is track]
        if not gases:
            unchecked = clock or self._configured(track, next(iter(track.values), ""))
            if unchecked is None:
                self.notes.assume(
                    "same_clock",
                    f"{track.name} keeps the reference clock's time",
                    stream=track.name,
                )
            return unchecked or Delay(0.0, "fallback")
        lead = self._configured(track, gases[0]) or self._search(track, gases[0], clock)
        self.delays[gases[0]] = lead
        self._settle(track, [name for name in gases if self._configured(track, name)], lead)
        self._follow(track, gases[0], [name for name in gases if name not in self.delays])
        return clock or lead

    def _follow(self, track: Track, lead: str, others: list[str]) -> None:
        """Each other gas keeps the lead gas's delay unless its own changes say otherwise."""
        if not others:
            return
        lead_s = self.delays[lead].seconds
        seconds, centre_s = track.seconds - round(lead_s), round(lead_s)
        exhaust = self._without_air(track, centre_s)
        anchor = np.where(np.isnan(exhaust), np.nan, track.values_at(lead, seconds, lead_s))
        predictors = [changes(anchor)]
        if self.delays[lead].source in ("found", "configured"):
            predictors += self._predictors(seconds, _FLOWS) or self._engine(seconds)
        correlator = Correlator(predictors, GAS_SPREAD_S)
        for name in others:
            optical = GASES[name].optical
            match = correlator.match(changes(track.values[name] + exhaust), slow=not optical)
            own_s = round(centre_s + match.delay_s, 1)
            strong = match.fit >= STRONG_FIT and abs(own_s - lead_s) > 2
            if match.is_clear and (strong or not optical) and abs(own_s - lead_s) >= 0.5:
                self.delays[name] = Delay(own_s, "found", match.fit)
            else:
                self.delays[name] = Delay(lead_s, "as_co2")

    def _settle(self, track: Track, names: list[str], delay: Delay) -> None:
        for name in names:
            if self.sources.of[name] is track and name not in self.delays:
                self.delays[name] = self._configured(track, name) or delay

    def _configured(self, track: Track, name: str) -> Delay | None:
        setting = track.settings.delay_s
        if isinstance(setting, dict):
            return Delay(setting[name], "configured") if name in setting else None
        if setting is None or setting == "auto":
            return None
        if track is self.sources.reference and CHANNELS[name].group not in ("gas", "rate"):
            return None
        return Delay(float(setting), "configured")

    def _offset_s(self, track: Track) -> float:
        if track is self.sources.reference:
            return 0.0
        own = [name for name in CHANNELS if self.sources.of.get(name) is track]
        own.sort(key=lambda name: CHANNELS[name].group == "gas")
        return self.delays[own[0]].seconds if own else _configured_offset_s(track)

    def _search(self, track: Track, name: str, clock: Delay | None = None) -> Delay:
        label, centre_s = CHANNELS[name].label, 0 if clock is None else round(clock.seconds)
        if not any(known in self.delays for known in ("rpm", *_FLOWS, *_LOAD_SIGNALS)):
            return Delay(0.0, "reference")
        values = track.values[name]
        if name in GASES:
            values = values + self._without_air(track, centre_s)
        low, high = quantiles(values, 0.005, 0.995)
        steady = name == "co2_pct" and not high - low > STEADY_CO2_PCT
        match = NO_MATCH if steady else self._best_match(track, values, centre_s, self.reach_s)
        if match.is_clear:
            self._check_each_day(track, values, centre_s, match)
            # Under half a second within one file means that its maker has aligned it already.
            aligned = clock is not None and abs(match.delay_s) < 0.5
            found_s = clock.seconds if clock and aligned else centre_s + match.delay_s
            return Delay(round(found_s, 1) + 0.0, "found", match.fit)
        if not steady and track is not self.sources.reference:
            self._check_far_offset(track, values)
        fallback_s = self.settings.fallback_delay_s if name in GASES else 0.0
        fallback_s += clock.seconds if clock else 0.0
        cause = (
            "The run only idles or holds one load, so there is no delay to find"
            if steady
            else f"No clear delay was found for {label} in {track.name}, and a wrong one biases "
            "every factor"
        )
        self.notes.warn(
            "delay_not_found",
            f"{cause}; {fallback_s:g} s is used. Set delay_s if you know it.",
            channel=name,
            used_s=fallback_s,
        )
        return Delay(fallback_s, "fallback")

    def _check_each_day(self, track: Track, values: Floats, centre_s: int, whole: Match) -> None:
        """A run has one delay, but recorders' clocks drift apart or are set overnight."""
        spans = self.sources.reference.spans()
        for span in spans if len(spans) > 1 else ():
            own = self._best_match(track, values, centre_s, self.reach_s, [span])
            if own.is_clear and abs(own.delay_s - whole.delay_s) > DAILY_CHANGE_S:
                self.notes.warn(
                    "delay_differs_by_day",
                    f"From {_period(span)} the delay of {track.name} is "
                    f"{centre_s + own.delay_s:.0f} s, not the {centre_s + whole.delay_s:.0f} s "
                    "that is used. Process each day as a run of its own.",
                    stream=track.name,
                    from_s=span[0],
                )

    def _best_match(
        self,
        track: Track,
        values: Floats,
        centre_s: int,
        reach_s: int,
        spans: list[tuple[int, int]] | None = None,
    ) -> Match:
        spans = spans or self.sources.reference.spans()
        seconds = seconds_in((first - reach_s, last + reach_s) for first, last in spans)
        rows, covered = track.locate(seconds + centre_s)
        signal = changes(np.where(covered, values[rows], np.nan))
        flow, engine = (
            Correlator(predictors, reach_s).match(signal) if predictors else NO_MATCH
            for predictors in (self._predictors(seconds, _FLOWS), self._engine(seconds))
        )
        # The gas will be multiplied by the flow, so the flow decides unless it says little.
        overruled = engine.is_clear and engine.fit > ENGINE_ADVANTAGE * flow.fit
        return flow if flow.is_clear and not overruled else engine

    def _aligned(self, name: str, seconds: Ints) -> Floats | None:
        if name not in self.delays:
            return None
        return self.sources.of[name].values_at(name, seconds, self.delays[name].seconds)

    def _predictors(self, seconds: Ints, names: tuple[str, ...]) -> list[Floats]:
        signals = (self._aligned(name, seconds) for name in names)
        return [changes(signal) for signal in signals if signal is not None]

    def _engine(self, seconds: Ints) -> list[Floats]:
        rpm = self._aligned("rpm", seconds)
        speed = [] if rpm is None else throttle_and_droop(rpm)
        loads = self._predictors(seconds, _LOAD_SIGNALS[1:])
        if (map_kpa := self._aligned("map_kpa", seconds)) is not None:
            loads.append(without_turbo_lag(changes(map_kpa), speed))
        return speed + loads

    def _without_air(self, track: Track, delay_s: int) -> Floats:
        """Zero, but NaN during zeroing, whose huge steps have nothing to do with the engine."""
        if "co2_pct" not in track.values:
            return np.zeros(len(track.seconds))
        rpm, speed = (self._aligned(name, track.seconds - delay_s) for name in ("rpm", "speed_kmh"))
        return np.where(ambient_air(track.values, track.flags["co2_pct"], rpm, speed), np.nan, 0.0)

    def _check_far_offset(self, track: Track, values: Floats) -> None:
        length_s = max(len(track.seconds), len(self.sources.reference.seconds))
        match = self._best_match(track, values, 0, min(length_s, FARTHEST_ZONE_S))
        if match.is_clear and abs(match.delay_s) > self.settings.max_delay_s:
            hours = round(match.delay_s / 1800) / 2
            zonal = hours and abs(match.delay_s - hours * 3600) <= self.settings.max_delay_s
            cause = f"{hours:+g} h, which points to a time zone" if zonal else "beyond max_delay_s"
            raise InputError(
                f"{track.name} matches {self.sources.reference.name} only at a delay of "
                f"{match.delay_s:.0f} s: {cause}. Correct the time zone or the clock, or give "
                f"that stream delay_s = {match.delay_s:.1f}."
            )


def _configured_offset_s(track: Track) -> float:
    setting = track.settings.delay_s
    if isinstance(setting, dict):
        return next(iter(setting.values()), 0.0)
    return 0.0 if setting is None or setting == "auto" else float(setting)


def _check_overlap(reference: Track, track: Track) -> None:
    if reference.locate(track.seconds - round(_configured_offset_s(track)))[1].any():
        return
    own, other = (max(t.spans(), key=lambda span: span[1] - span[0]) for t in (track, reference))
    hours = (own[0] - other[0]) / 3600
    remedy = (
        f"They start {abs(hours):.1f} h apart, which points to a time zone: set timezone under "
        f"[site] for stamps that carry none, or give {track.name} a delay_s."
        if abs(hours) <= 26
        else "Check that both files are of the same day, and each recorder's date and time zone."
    )
    raise InputError(
        f"The streams do not overlap: {reference.name} covers {_period(other)}, and {track.name} "
        f"covers {_period(own)}. {remedy}"
    )


def _period(span: tuple[int, int]) -> str:
    first, last = map(moment, span)
    return f"{first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S} UTC"
