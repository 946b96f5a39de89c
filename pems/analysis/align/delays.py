"""The delay of every channel behind the reference clock."""

from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from pems.analysis.align import findings
from pems.analysis.align.guides import ENGINE_SIGNALS, LOAD_GASES, Guides
from pems.analysis.align.moving import reference_jumps
from pems.analysis.align.other_gases import OtherGas, is_in_the_pipe, match_other_gases
from pems.analysis.align.records import Delay, DelayPath, Delays
from pems.analysis.align.search import Search
from pems.analysis.align.steady import with_steady_delays
from pems.analysis.align.survey import Survey, course_of, survey
from pems.analysis.series.sources import Sources
from pems.analysis.series.track import Track
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS
from pems.model.notes import Notes
from pems.model.sections.alignment import Alignment
from pems.signal.arrays import quantiles
from pems.signal.correlation import CLOSE_FIT

__all__ = ["Delay", "Delays", "find_delays"]

STEADY_PCT = 0.5  # the spread of CO2 or O2 below which the load never changed
SET_DELAY_WITHIN_S = 3.0  # of what the signals give
OWN_CHANGE_S = 6  # the least by which one gas is taken to move away from the others
_MOST_LEADS = 3
# The gases that follow the load most closely come first.
_LEADS = (*LOAD_GASES, "nox_in_ppm", "no_ppm", "nox_ppm")
_SAMPLED = [*_LEADS, *(n for n, c in CHANNELS.items() if c.group == "gas" and n not in _LEADS)]


def find_delays(sources: Sources, settings: Alignment, notes: Notes, zone: tzinfo = UTC) -> Delays:
    """The delays hold for `with_steady_delays(sources, delays.paths)`. Notes show `zone`'s time."""
    return _Aligner(sources, settings, notes, zone).run()


class _Aligner:
    """Settles flows and engine signals first, then CO2 against them, then the other gases."""

    def __init__(self, sources: Sources, settings: Alignment, notes: Notes, zone: tzinfo) -> None:
        self.sources, self.settings, self.notes, self.zone = sources, settings, notes, zone
        self.reach_s = int(np.ceil(settings.max_delay_s)) + 1
        self.delays: dict[str, Delay] = {}
        self.paths: list[DelayPath] = []

    @property
    def guides(self) -> Guides:
        return Guides(self.sources, self.delays)

    def run(self) -> Delays:
        reference, places = self.sources.reference, range(len(self.sources.tracks))
        for track in self.sources.tracks[1:]:
            if not reference.locate(track.seconds - round(_configured_offset_s(track)))[1].any():
                findings.refuse_no_overlap(track, reference)
        clocks = [self._clock(place) for place in places]
        # CO2 first, since it may have to guide another analyser.
        for place in sorted(places, key=lambda p: p != self.sources.supplier.get("co2_pct")):
            clock = self._align_gases(place, clocks[place])
            track = self.sources.tracks[place]
            self._settle(track, list(track.values), clock)
            self._warn_of_unused_delays(track)
        offsets_s = [self._offset_s(track) for track in self.sources.tracks]
        return Delays(self.delays, offsets_s, tuple(self.paths))

    def _clock(self, place: int) -> Delay | None:
        """The delay of a track's undelayed channels; None if only its gases can tell."""
        track = self.sources.tracks[place]
        leads = [name for name in ENGINE_SIGNALS if name in track.values]
        clock: Delay | None = None
        if track is self.sources.reference:
            clock = Delay(0.0, "reference")
            if isinstance(track.settings.delay_s, float) and track.settings.delay_s:
                self._warn_if_unshifted(track)
        elif leads:
            _, clock = self._lead(place, leads[:1], None)
            track = self.sources.tracks[place]
        if clock is not None:
            names = track.channels("engine", "flow", "rate", "other")
            self._settle(track, names, clock)
            own = [name for name in (*leads, *names) if self.sources.of[name] is track]
            if own and clock.course:
                self.delays[own[0]] = replace(self.delays[own[0]], course=clock.course)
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

    def _align_gases(self, place: int, clock: Delay | None) -> Delay:
        track = self.sources.tracks[place]
        gases = [name for name in _SAMPLED if self.sources.of.get(name) is track]
        if not gases:
            unchecked = clock or self._configured(track, next(iter(track.values), ""))
            if unchecked is None:
                self.notes.assume(
                    "same_clock",
                    f"{track.name} keeps the reference clock's time",
                    stream=track.name,
                )
            return unchecked or Delay(0.0, "fallback")
        leads = gases[: 1 if gases[0] == "co2_pct" else _MOST_LEADS]
        name, lead = self._lead(place, leads, clock)
        self.delays[name], track = lead, self.sources.tracks[place]
        self._settle(track, [name for name in gases if self._configured(track, name)], lead)
        doubts = self.notes.with_code("delay_disagrees", "delay_not_steady")
        trusted = lead.source != "fallback" and all(
            n.fields["stream"] != track.name for n in doubts
        )
        # A set delay can be checked only against a lead whose own delay holds.
        others = [one for one in gases if one != name and (trusted or one not in self.delays)]
        for gas in match_other_gases(self.guides, track, name, others):
            if gas.name in self.delays:
                self._check_other_gas(track, gas)
            else:
                moving = gas.may_move and self._along_own_path(place, gas)
                self.delays[gas.name] = moving or gas.delay
        return clock or lead

    def _check_other_gas(self, track: Track, gas: OtherGas) -> None:
        """One number often stands for all gases, although their cells differ by some seconds."""
        set_s, ends_s = self.delays[gas.name].seconds, gas.fits_s
        if ends_s and not min(ends_s) - OWN_CHANGE_S <= set_s <= max(ends_s) + OWN_CHANGE_S:
            findings.warn_set_delay(track, gas.name, set_s, ends_s[1], self.notes)

    def _lead(self, place: int, names: list[str], clock: Delay | None) -> tuple[str, Delay]:
        """The first of these channels whose delay is set or can be found, and that delay."""
        track, guides = self.sources.tracks[place], self.guides
        if not guides.kinds():
            return names[0], self._configured(track, names[0]) or Delay(0.0, "reference")
        search, steady = Search(guides, self.reach_s), False
        for name in names:
            given = self._configured(track, name)
            centre_s = round((given or clock or Delay(0.0, "reference")).seconds)
            values = track.values[name]
            if CHANNELS[name].group == "gas":
                values = values + guides.without_air(track, centre_s)
            if name in LOAD_GASES:
                low, high = quantiles(values, 0.005, 0.995)
                if steady := not high - low > STEADY_PCT:
                    if given:
                        return name, given
                    break
            result = survey(search, track, name, values, centre_s)
            if given:
                return name, self._checked(track, name, given, search, result)
            if self._steadied_reference(place, name, values, result):
                return self._lead(place, names, clock)
            if result.best.match.is_clear:
                return name, self._found(place, name, clock, search, result)
        # A catalyst may leave nothing to align an engine's own sensors by.
        if clock and is_in_the_pipe(track) and not self.settings.fallback_delay_s:
            self.notes.assume(
                "sensors_in_the_pipe",
                f"the gas sensors of {track.name} sit in the exhaust pipe, and have no delay",
                stream=track.name,
            )
            return names[0], replace(clock, course=None)
        is_gas = CHANNELS[names[0]].group == "gas"
        fallback_s = self.settings.fallback_delay_s * is_gas + (clock.seconds if clock else 0.0)
        findings.warn_not_found(track, names[0], fallback_s, self.notes, steady=steady)
        return names[0], Delay(fallback_s, "fallback")

    def _steadied_reference(self, place: int, name: str, values: Floats, result: Survey) -> bool:
        """If it was the reference's clock that was set, marks and filters did not jump with it."""
        reference = self.sources.reference
        alone = all(self.sources.of[known] is reference for known in self.delays) and not self.paths
        if not (place and alone and self.settings.follow_changes and len(result.stretches) > 1):
            return False
        path = DelayPath(0, None, reference_jumps(reference, result.stretches, result.best.delay_s))
        if not path.stretches:
            return False
        # A dropout may have the jump's length by chance; then closing it does not cure the jump.
        search = Search(Guides(with_steady_delays(self.sources, [path]), self.delays), self.reach_s)
        after = survey(search, self.sources.tracks[place], name, values, result.best.centre_s)
        cured = max(len(after.stretches), 1) <= len(result.stretches) - len(path.stretches) + 1
        if not (cured and after.best.match.is_clear) or result.best.match.beats(after.best.match):
            return False
        findings.warn_reference_jumps(reference, path, self.zone, self.notes)
        self._move(path)
        return True

    def _move(self, path: DelayPath) -> None:
        self.sources = with_steady_delays(self.sources, [path])
        self.paths.append(path)

    def _found(
        self, place: int, name: str, clock: Delay | None, search: Search, result: Survey
    ) -> Delay:
        track, followed = self.sources.tracks[place], self.settings.follow_changes
        found = result.best if followed or not result.single.match.is_clear else result.single
        beyond_s = found.delay_s - (clock.seconds if clock else 0.0)
        if abs(beyond_s) > self.reach_s and not result.stretches:
            if clock is None:
                within_s = self.settings.max_delay_s
                findings.refuse_time_zone(track, self.sources.reference, beyond_s, within_s)
            findings.warn_beyond_search(track, name, found.delay_s, self.notes)
        # Under half a second within one file means that its maker has aligned it already.
        used_s = round(clock.seconds if clock and abs(beyond_s) < 0.5 else found.delay_s, 1) + 0.0
        if result.stretches:
            # Beside engine signals in one file, only the sample line can have changed.
            channels = None if clock is None else tuple(track.channels("gas"))
            path = DelayPath(place, channels, result.stretches)
            if followed:
                findings.note_path(track, name, path, used_s, self.zone, self.notes)
                self._move(path)
            else:
                steady_s = result.best.delay_s
                findings.warn_path_not_followed(track, name, path, steady_s, used_s, self.notes)
        course = course_of(result, search, used_s, followed=followed)
        return Delay(used_s, "found", found.match.fit, course)

    def _checked(
        self, track: Track, name: str, given: Delay, search: Search, result: Survey
    ) -> Delay:
        """A delay that is set is obeyed, but compared with the signals."""
        found, set_s = result.best, given.seconds
        if not found.match.is_clear:
            return given
        if result.stretches:
            path = DelayPath(0, None, result.stretches)
            findings.warn_path_not_followed(track, name, path, found.delay_s, set_s, self.notes)
        # A slow sensor's delay may be counted to its first response, or to its time constant.
        ends_s = found.delay_s, search.with_response(found)
        if not min(ends_s) - SET_DELAY_WITHIN_S <= set_s <= max(ends_s) + SET_DELAY_WITHIN_S:
            findings.warn_set_delay(track, name, set_s, found.delay_s, self.notes)
        return replace(given, course=course_of(result, search, set_s, followed=False))

    def _along_own_path(self, place: int, gas: OtherGas) -> Delay | None:
        """One file may hold the columns of two instruments, each with its own clock and line."""
        track, search = self.sources.tracks[place], Search(self.guides, self.reach_s, ["gas"])
        result = survey(search, track, gas.name, gas.exhaust, round(gas.delay.seconds))
        path = DelayPath(place, (gas.name,), result.stretches)
        # A catalyst or a warming cell changes the shape of a signal, and that can look like creep.
        close = path.stretches and result.best.match.fit >= CLOSE_FIT
        if not (close and np.ptp(path.knots()[1]) >= OWN_CHANGE_S):
            return None
        used_s = round(search.with_response(result.best), 1)
        if not self.settings.follow_changes:
            single_s = gas.delay.seconds
            findings.warn_path_not_followed(track, gas.name, path, used_s, single_s, self.notes)
            return None
        findings.note_path(track, gas.name, path, used_s, self.zone, self.notes)
        self._move(path)
        course = course_of(result, search, used_s, followed=True)
        return Delay(used_s, "found", result.best.match.fit, course)

    def _settle(self, track: Track, names: list[str], delay: Delay) -> None:
        for name in names:
            if self.sources.of[name] is track and name not in self.delays:
                self.delays[name] = self._configured(track, name) or replace(delay, course=None)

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


def _configured_offset_s(track: Track) -> float:
    setting = track.settings.delay_s
    if isinstance(setting, dict):
        return next(iter(setting.values()), 0.0)
    return 0.0 if setting is None or setting == "auto" else float(setting)
