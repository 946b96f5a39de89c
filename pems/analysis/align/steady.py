"""Readings moved by whole seconds, so that a delay that crept or jumped becomes a steady one."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from pems.analysis.align.records import DelayPath
from pems.analysis.series.sources import Sources
from pems.analysis.series.track import Track, seconds_in, spans_of
from pems.model.arrays import Ints
from pems.model.flags import Flag
from pems.model.modes import Mode
from pems.model.run import Run
from pems.model.sections.calibration import Check


def with_steady_delays(sources: Sources, paths: Sequence[DelayPath]) -> Sources:
    for path in paths:
        track = sources.tracks[path.track]
        sources = sources.with_track(track, steadied(track, path))
    return sources


def steadied(track: Track, path: DelayPath) -> Track:
    """No reading is changed. Creep repeats or skips one now and then; a jump may leave a gap."""
    names = list(track.values) if path.channels is None else path.channels
    targets, rows = _moves(track, path)
    # A second that two stretches both have a reading for belongs to neither for certain.
    present = np.logical_or.reduce([np.isfinite(track.values[name]) for name in names])[rows]
    doubled = np.flatnonzero(np.diff(targets[present]) == 0)
    doubtful = np.isin(targets, targets[present][doubled])
    kept = ~doubtful & (present | ~np.isin(targets, targets[present]))

    moved = track
    if path.channels is None:
        moved = replace(track, seconds=seconds_in(spans_of(targets)))
    places, inside = moved.locate(targets)
    places, rows, size = places[kept & inside], rows[kept & inside], len(moved.seconds)
    for name in names:
        values, flags = np.full(size, np.nan), np.full(size, Flag.MISSING, np.uint16)
        values[places], flags[places] = track.values[name][rows], track.flags[name][rows]
        moved = moved.with_channel(name, values, flags)
    if path.channels is None and track.modes is not None:
        modes = np.full(size, Mode.AUTO, np.int8)
        modes[places] = track.modes[rows]
        moved = replace(moved, modes=modes)
    return moved


def _moves(track: Track, path: DelayPath) -> tuple[Ints, Ints]:
    """Seconds on the steady clock, in order, and the row that was recorded for each."""
    all_targets, all_rows = [], []
    for stretch in path.stretches:
        own = track.seconds[
            (track.seconds >= stretch.at_s[0]) & (track.seconds <= stretch.at_s[-1])
        ]
        ends = np.array(spans_of(own))
        ends -= np.rint(np.interp(ends, stretch.at_s, stretch.extra_s)).astype(np.int64)
        targets = seconds_in(map(tuple, ends.tolist()))
        extra_s = np.interp(targets, stretch.at_s - stretch.extra_s, stretch.extra_s)
        rows, covered = track.locate(targets + np.rint(extra_s).astype(np.int64))
        all_targets.append(targets[covered])
        all_rows.append(rows[covered])
    targets, rows = np.concatenate(all_targets), np.concatenate(all_rows)
    order = np.argsort(targets, kind="stable")
    return targets[order], rows[order]


def with_steady_checks(run: Run, sources: Sources, paths: Sequence[DelayPath]) -> Run:
    """Zero and span checks are timed by the analyser's clock, so they move with its readings."""
    analyser = next((t for t in (sources.of.get("co2_pct"), *sources.tracks) if _has_gas(t)), None)
    own = [p for p in paths if p.channels is None and sources.tracks[p.track] is analyser]
    if not own:
        return run
    zone, (at_s, extra_s) = ZoneInfo(run.settings.site.timezone), own[0].knots()

    def moved(check: Check) -> Check:
        time = check.time
        if time is None:
            return check
        if isinstance(time, datetime):
            time = time.replace(tzinfo=time.tzinfo or zone).timestamp()
        return msgspec.structs.replace(check, time=time - float(np.interp(time, at_s, extra_s)))

    checks = type(run.settings.check)(map(moved, run.settings.check))
    return replace(run, settings=msgspec.structs.replace(run.settings, check=checks))


def _has_gas(track: Track | None) -> bool:
    return track is not None and bool(track.channels("gas"))
