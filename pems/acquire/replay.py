"""Records to samples and logbook entries: the one path for the live screen and for processing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from pems.acquire.drivers import make_driver
from pems.acquire.drivers.base import Counts, Driver, Sample
from pems.acquire.journal import read_records
from pems.acquire.logbook import Entry, Logbook
from pems.acquire.records import CREW, Kind, Record, RunClock
from pems.model.sections.instrument import InstrumentSettings

MOST_FAULTS = 10
PAUSE_S = 5.0  # with no port read, which a busy computer does not explain


class Start(msgspec.Struct):
    """The data of a STARTED record."""

    version: str
    simulated: bool
    utc_offset_s: int  # of the laptop's clock, by which the crew writes times down
    instruments: list[dict[str, Any]]  # with every default spelt out, in case one is ever changed
    format: int = 1  # of the journal, when this sitting was recorded
    span_gas: dict[str, float] = msgspec.field(default_factory=dict)  # as run.toml then said

    def settings(self) -> list[InstrumentSettings]:
        """Keys of other versions are passed over; one that matters needs a new journal format."""
        known = InstrumentSettings.__struct_fields__
        return [
            msgspec.convert({key: one[key] for key in known if key in one}, InstrumentSettings)
            for one in self.instruments
        ]


def read_starts(path: Path) -> Iterator[Start]:
    for record in read_records(path, kind=Kind.STARTED):
        yield msgspec.json.decode(record.data, type=Start)


@dataclass
class Source:
    """An instrument, through all the starts of the logger."""

    driver: Driver
    counts: Counts = field(default_factory=Counts)
    readings: int = 0
    disconnections: int = 0
    is_open: bool = False
    port_problem: str = ""
    heard_s: float | None = None  # when bytes last came, good or bad
    faults: dict[str, None] = field(default_factory=dict)  # all that it has reported, in order


class Replay:
    """`choose` turns an instrument's recorded settings into those to decode it with."""

    def __init__(
        self, choose: Callable[[InstrumentSettings], InstrumentSettings] = lambda same: same
    ) -> None:
        self.clock, self.logbook = RunClock(), Logbook()
        self.sources: dict[str, Source] = {}
        self.starts_s: list[float] = []
        self.bottles: list[dict[str, float]] = []  # the span gas at each start
        self.stops: list[tuple[float, float]] = []  # between sittings: (until when, how long)
        self.steps: list[tuple[float, float]] = []  # sleeps and clock steps: (when, how long)
        self.start: Start | None = None  # the latest
        self.is_stopped = True
        self._choose = choose

    def feed(self, record: Record) -> list[Sample]:
        monotonic_ns, wall_ns, name, kind, data = record
        before_s = self.clock.time_s
        step_s = self.clock.advance(monotonic_ns, wall_ns, restarted=kind == Kind.STARTED)
        time_s = self.clock.time_s
        if not step_s and kind == Kind.BACKLOG and time_s - before_s > PAUSE_S:
            step_s = time_s - before_s  # on Windows both clocks run on through a sleep
        if step_s:
            self.steps.append((time_s, step_s))
        if step_s > 0:
            for one in self.sources.values():
                one.driver.interrupt()
        if kind == Kind.STARTED and self.starts_s:
            self.stops.append((time_s, time_s - before_s))
            self.logbook.end_check(before_s)
        if name == CREW:
            self._own_record(kind, time_s, data)
            return []
        source = self.sources[name]
        if kind == Kind.RECEIVED:
            source.heard_s = time_s
        elif kind in (Kind.OPENED, Kind.CLOSED):
            source.disconnections += source.is_open and kind == Kind.CLOSED
            source.is_open = kind == Kind.OPENED
            source.port_problem = data.decode("utf-8", "replace")
        samples = source.driver.feed(kind, time_s, data)
        if samples:
            source.readings += len(samples)
            if source.driver.fault and len(source.faults) < MOST_FAULTS:
                source.faults[source.driver.fault] = None
            for channel in source.driver.settings.ignore:
                for sample in samples:
                    sample.values.pop(channel, None)
        return samples

    def _own_record(self, kind: int, time_s: float, data: bytes) -> None:
        if kind == Kind.ENTRY:
            self.logbook.add(time_s, msgspec.json.decode(data, type=Entry))
        elif kind == Kind.STOPPED:
            self.is_stopped = True
        elif kind == Kind.STARTED:
            self.is_stopped = False
            self.starts_s.append(time_s)
            self.start = msgspec.json.decode(data, type=Start)
            self.bottles.append(self.start.span_gas)
            self.logbook.begin_sitting(settles=self.start.format >= 2)
            for recorded in self.start.settings():
                self._start(self._choose(recorded))

    def _start(self, settings: InstrumentSettings) -> None:
        driver = make_driver(settings)
        source = self.sources.setdefault(settings.name, Source(driver))
        if source.driver.settings != driver.settings:  # else a zero under way stays flagged
            source.driver = driver
        source.driver.counts = source.counts
        source.driver.interrupt()
        source.is_open, source.port_problem = False, ""
