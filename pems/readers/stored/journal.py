"""A run's journal to streams, marks, filter times and checks, decoded afresh from its raw bytes."""

from array import array
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from pems.acquire.drivers import check_instruments
from pems.acquire.drivers.base import Sample
from pems.acquire.drivers.sensors import LEAST_SUPPLY_V, USB_SUPPLY_V
from pems.acquire.journal import DamagedJournal, read_records
from pems.acquire.records import STEP_S
from pems.acquire.replay import Replay, Source, read_starts
from pems.model.channels import CHANNELS, ENGINE_RUNNING_RPM
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.run import Mark, Stream
from pems.model.sections.instrument import InstrumentSettings
from pems.model.sections.stream import SourceSettings
from pems.model.settings import Settings
from pems.readers.stored.journal_checks import take_checks
from pems.readers.stored.journal_filters import LoggedFilter, logged_filters, merge_filters

__all__ = ["Logged", "merge_filters", "read_journal"]

MANY_BAD_FRAMES = 0.02

_LINE_KEYS = ("port", "baud", "framing", "xonxoff", "poll_hz", "start_pump", "listen_only")


@dataclass(frozen=True)
class Logged:
    streams: list[Stream]
    marks: list[Mark]
    filters: list[LoggedFilter]
    checks: list[dict[str, Any]]  # in the shape of [[check]]


class _Columns:
    """Samples packed as they come, at eight bytes a value."""

    def __init__(self) -> None:
        self.time_s, self.flags = array("d"), array("H")
        self.values: dict[str, array[float]] = {}

    def add(self, sample: Sample) -> None:
        time_s, values, flags = sample
        if not values.keys() <= self.values.keys():
            for name in values.keys() - self.values.keys():
                self.values[name] = array("d", [np.nan]) * len(self.time_s)
        for name, column in self.values.items():
            column.append(values.get(name, np.nan))
        self.time_s.append(time_s)
        self.flags.append(flags)


def read_journal(path: Path, settings: Settings, source: Path, notes: Notes) -> Logged:
    """`source` is the run.toml, whose instruments outrank those stored in the journal."""
    check_instruments(settings.instrument, source)
    zone = ZoneInfo(settings.site.timezone)

    def clock(time_s: float) -> str:
        return f"{datetime.fromtimestamp(time_s, zone):%Y-%m-%d %H:%M:%S}"

    replay, columns = _decode(path, settings, notes)
    streams, sampling = [], []
    for name, instrument in replay.sources.items():
        _report_frames(name, instrument, notes)
        if name in columns and (stream := _stream(name, columns.pop(name), instrument)).channels:
            streams.append(stream)
            if instrument.driver.SAMPLES_EXHAUST:
                sampling.append(stream)
    _report_time(replay, clock, notes)
    _report_start(replay, settings, notes)
    for time_s, entry in replay.logbook.of("note"):
        notes.remark("crew_note", f"Crew's note, {clock(time_s)}: {entry.text}", time_s=time_s)
    checks = take_checks(replay, sampling, settings, clock, notes)
    return Logged(streams, replay.logbook.marks(), logged_filters(replay), checks)


def _decode(path: Path, settings: Settings, notes: Notes) -> tuple[Replay, dict[str, _Columns]]:
    replay = Replay(lambda recorded: _choose(recorded, settings, path, notes))
    columns: dict[str, _Columns] = {}
    try:
        for record in read_records(path):
            for sample in replay.feed(record):
                if record.source not in columns:
                    columns[record.source] = _Columns()
                columns[record.source].add(sample)
    except (DamagedJournal, msgspec.MsgspecError, KeyError) as error:
        problem = str(error) if isinstance(error, InputError) else f"{path}: damaged ({error})."
        if not columns:
            raise InputError(problem) from None
        notes.warn("journal_damaged", f"{problem} Only what came before the damage is used.")
    return replay, columns


def _choose(
    recorded: InstrumentSettings, settings: Settings, path: Path, notes: Notes
) -> InstrumentSettings:
    name = recorded.name
    wanted = next((one for one in settings.instrument if one.name == name), None)
    if wanted is None:
        notes.remark(
            "instrument_settings",
            f"{name} is not in run.toml, and is read with the settings of its recording.",
            instrument=name,
        )
        return recorded
    if not (keys := _differences(recorded, wanted)):
        return wanted
    parts = _parts(path, name)
    if wanted.protocol == recorded.protocol:
        if any(keys & _differences(recorded, part) for part in parts):
            notes.warn(
                "instrument_settings_changed",
                f"{name}: {', '.join(sorted(keys))} changed during the run, and all of it is read "
                "as run.toml now says. If the sensor itself was changed, one part is wrong: mark "
                "that part exclude.",
                instrument=name,
            )
        else:
            notes.remark(
                "instrument_settings",
                f"{name}: run.toml's {', '.join(sorted(keys))} replaced what it was logged with.",
                instrument=name,
            )
        return wanted
    used = {part.protocol for part in parts}
    if wanted.protocol in used:
        notes.warn(
            "instrument_protocol_changed",
            f"{name} was logged as {' and as '.join(sorted(used))}, and each part is read that "
            "way. If the instrument stayed the same, mark the wrong part exclude.",
            instrument=name,
        )
        return recorded
    notes.warn(
        "instrument_protocol_changed",
        f"{name} was logged as {recorded.protocol}, but is read as {wanted.protocol}.",
        instrument=name,
    )
    return wanted


def _differences(one: InstrumentSettings, other: InstrumentSettings) -> set[str]:
    keys = set(one.__struct_fields__) - set(_LINE_KEYS)
    return {key for key in keys if getattr(one, key) != getattr(other, key)}


def _parts(path: Path, name: str) -> list[InstrumentSettings]:
    """An instrument's settings at each start of the logger."""
    parts: list[InstrumentSettings] = []
    with suppress(DamagedJournal):  # reported when the replay gets there
        for start in read_starts(path):
            parts += [one for one in start.settings() if one.name == name]
    return parts


def _stream(name: str, columns: _Columns, source: Source) -> Stream:
    time_s = np.frombuffer(columns.time_s).round(3)
    order = np.argsort(time_s, kind="stable")
    channels = {
        channel: np.frombuffer(columns.values.pop(channel))[order]
        for channel in CHANNELS
        if channel in columns.values
    }
    driver = source.driver
    has_speed = "rpm" in channels and (channels["rpm"] >= ENGINE_RUNNING_RPM).any()
    if driver.SAMPLES_EXHAUST and "co2_pct" in channels and not has_speed:
        channels.pop("rpm", None)  # an analyser's speed input, with nothing plugged into it
    given = msgspec.structs.asdict(
        msgspec.convert(driver.settings, SourceSettings, from_attributes=True)
    )
    defaults = driver.DEFAULTS
    if not any(CHANNELS[channel].group in ("gas", "rate") for channel in channels):
        defaults = {"delay_s": 0.0} | defaults  # one clock stamped them all
    chosen = defaults | {key: value for key, value in given.items() if value is not None}
    status = np.frombuffer(columns.flags, np.uint16)[order]
    return Stream(name, time_s[order], channels, SourceSettings(**chosen), status)


def _report_frames(name: str, source: Source, notes: Notes) -> None:
    counts, driver = source.counts, source.driver
    tally = (
        f"{name}: {source.readings} readings; {counts.corrupt} corrupt, {counts.late} late and "
        f"{counts.missed} missed frames; {source.disconnections} disconnections; "
        f"{counts.restarts} restarts."
    )
    if not source.readings:
        cause = driver.rejection or source.port_problem or "it never answered"
        notes.warn(
            "instrument_silent",
            f"{name} gave no reading ({cause}). Check its protocol, port and baud rate.",
            instrument=name,
        )
    if source.readings and counts.corrupt + counts.late > MANY_BAD_FRAMES * source.readings + 5:
        notes.warn("bad_frames", f"{tally} Check the cable or the radio.", instrument=name)
    else:
        notes.remark("frame_counts", tally, instrument=name)
    for fault in source.faults:
        notes.warn("instrument_fault", f"{name} reported: {fault}.", instrument=name, fault=fault)
    settings = driver.settings
    if settings.protocol == "pems-bridge":
        if settings.map_sensor:
            notes.assume(
                "map_sensor_curve",
                f"the nominal curve of the {settings.map_sensor} pressure sensor",
            )
            _report_supply(name, settings, notes)
        if not settings.thermistor_points:
            notes.assume("thermistor_curve", "a GM-style intake thermistor (unverified curve)")
    elif settings.protocol == "j1939" and source.readings:
        notes.assume(
            "j1939_signals", "J1939 boost is gauge, and torque is actual less friction (unverified)"
        )


def _report_supply(name: str, settings: InstrumentSettings, notes: Notes) -> None:
    least_v = LEAST_SUPPLY_V.get(settings.map_sensor or "", 0.0)
    if (settings.supply_v or USB_SUPPLY_V) < least_v and "map_kpa" not in settings.ignore:
        has = f"{settings.supply_v:g} V" if settings.supply_v else "about 4.7 V on USB"
        notes.warn(
            "sensor_supply_low",
            f"{name}: the {settings.map_sensor} needs {least_v} V, and the bridge has {has}, so "
            "its pressure may be off. Power the bridge through VIN, and give supply_v as measured.",
            instrument=name,
        )


def _report_time(replay: Replay, clock: Callable[[float], str], notes: Notes) -> None:
    for time_s in replay.starts_s[1:]:
        notes.remark(
            "logger_restarted", f"The logger was started again at {clock(time_s)}.", time_s=time_s
        )
    for time_s, step_s in replay.steps:
        if step_s > 0:
            notes.warn(
                "laptop_slept",
                f"The laptop slept, or its clock was put forward, for {step_s:.0f} s before "
                f"{clock(time_s)}.",
                seconds=step_s,
            )
    if replay.clock.ahead_s > 2 * STEP_S:
        notes.warn(
            "laptop_clock_put_back",
            f"The laptop's clock was put back. The recording kept its own time, and ends "
            f"{replay.clock.ahead_s:.0f} s ahead of that clock: allow for it in typed times.",
            seconds=replay.clock.ahead_s,
        )
    if not replay.is_stopped:
        notes.remark(
            "journal_open",
            f"The logger is still running or was cut off; the journal was read up to "
            f"{clock(replay.clock.time_s)}.",
        )


def _report_start(replay: Replay, settings: Settings, notes: Notes) -> None:
    if replay.start is None or settings.simulated:
        return
    if replay.start.simulated:
        notes.warn("rehearsal", "This is a rehearsal: its readings are simulated.")
    offset, zone = timedelta(seconds=replay.start.utc_offset_s), settings.site.timezone
    if datetime.fromtimestamp(replay.starts_s[-1], ZoneInfo(zone)).utcoffset() != offset:
        notes.warn(
            "laptop_time_zone",
            f"The laptop's clock was on {timezone(offset)}, but times are shown and typed in "
            f"{zone}. Set timezone under [site].",
        )
