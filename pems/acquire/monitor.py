"""What is happening now, for the live screen. It follows the journal and never holds it up."""

import math
import threading
from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from queue import SimpleQueue
from statistics import fmean

import numpy as np

from pems.acquire.checks import UNFIT, WINDOW_S, Outcome, take_check
from pems.acquire.drivers.base import Sample
from pems.acquire.recorder import Recorder
from pems.acquire.records import Kind, Record
from pems.acquire.replay import Replay
from pems.model.channels import AIR_CO2_PCT, CHANNELS, ENGINE_RUNNING_RPM, GASES
from pems.model.flags import Flag
from pems.model.language import tr
from pems.model.settings import Settings
from pems.readings.bottle_gas import (
    BOTTLE_O2_PCT,
    FLUSH_S,
    MOST_CO2_PCT,
    SHORTEST_S,
    WORKING_O2_PCT,
    bottle_gas_times,
)

FRESH_S = 5.0
HISTORY = 900  # samples: a minute and a half at the fastest rate

_ENGINE = ("pems-bridge", "j1939")
_VOIDING = ~Flag.SENSOR_FAULT.value


@dataclass
class Watch:
    """One instrument's recent samples."""

    samples: deque[Sample] = field(default_factory=lambda: deque(maxlen=HISTORY))
    changed_s: float = 0.0  # when a value last differed from the one before
    exhaust_s: float = 0.0  # when it last had a reason not to be called air-breathing
    flowing_s: float = 0.0  # likewise, for low flow
    bottle_until_s: float = 0.0  # when the last bottle gas will have left it
    has_oxygen_cell: bool = False  # one that has shown that it works
    channels: set[str] = field(default_factory=set)  # all that it has ever given
    _searched_s: float = 0.0

    def add(self, sample: Sample) -> None:
        resumed = not self.samples or sample.time_s - self.samples[-1].time_s > FRESH_S
        if resumed or sample.flags & _VOIDING or sample.values != self.samples[-1].values:
            self.changed_s = sample.time_s
        if resumed or sample.flags or sample.values.get("co2_pct", 1) >= AIR_CO2_PCT:
            self.exhaust_s = sample.time_s
        if resumed or not sample.flags & Flag.LOW_FLOW.value or sample.flags & UNFIT:
            self.flowing_s = sample.time_s
        self.has_oxygen_cell |= sample.values.get("o2_pct", 0) > WORKING_O2_PCT
        self.channels.update(sample.values)
        self.samples.append(sample)

    def find_bottle_gas(self, bottle: Mapping[str, float]) -> float | None:
        """When the bottle gas that it holds now began to come, by the rule of processing."""
        time_s, values, _ = self.samples[-1]
        may_be = (
            values.get("o2_pct", math.inf) <= BOTTLE_O2_PCT
            or values.get("co2_pct", 0) > MOST_CO2_PCT
            or values.get("co_pct", 0) > bottle.get("co_pct", math.inf) / 2
        )
        if not may_be or time_s - self._searched_s < SHORTEST_S:
            return None
        self._searched_s = time_s
        times_s = np.array([sample.time_s for sample in self.samples])
        gases = {
            name: np.array([sample.values.get(name, math.nan) for sample in self.samples])
            for name in values.keys() & GASES.keys()
        }
        starts_s = [a for a, b in bottle_gas_times(times_s, gases, [bottle]) if b == time_s]
        if starts_s:
            self.bottle_until_s = time_s + FLUSH_S
        return min(starts_s, default=None)

    def between(self, channel: str, start_s: float, end_s: float, unfit: int = 0) -> list[float]:
        return [
            values[channel]
            for time_s, values, flags in self.samples
            if start_s < time_s <= end_s and channel in values and not flags & unfit
        ]


class Monitor:
    """Hold `lock` while reading it."""

    def __init__(self, recorder: Recorder, settings: Settings) -> None:
        self.recorder, self.settings = recorder, settings
        self.replay = Replay()
        self.watches = {link.settings.name: Watch() for link in recorder.links}
        self.lock = threading.RLock()
        self.is_live = False  # until what was recorded earlier has been read
        self.failure = ""
        self.entries = 0  # of `recorder.entries`, those that are in the logbook by now
        self._good_seconds: list[int] = []
        self._inbox: SimpleQueue[list[Record] | None] = SimpleQueue()
        recorder.outbox = self._inbox
        # Engine recorders first: an analyser's speed input is a last resort.
        self._ranked = sorted(recorder.links, key=lambda one: one.settings.protocol not in _ENGINE)
        self.thread = threading.Thread(target=self._follow, name="monitor", daemon=True)

    def now_s(self) -> float:
        return self.replay.clock.at(self.recorder.clocks()[0])

    def catch_up(self) -> None:
        for record in self.recorder.journal.earlier_records():
            self._take(record)

    def take(self, records: list[Record]) -> None:
        with self.lock:
            for record in records:
                self._take(record)
                self.entries += record.kind == Kind.ENTRY
            self.is_live = True

    def watch_of(self, channel: str, now_s: float) -> Watch | None:
        """The instrument that is supplying a channel now."""
        for link in self._ranked:
            watch = self.watches[link.settings.name]
            if watch.samples and now_s - watch.samples[-1].time_s < FRESH_S:
                values = watch.samples[-1].values
                unplugged = channel == "rpm" and "co2_pct" in values and not values.get("rpm")
                if channel in values and not unplugged:
                    return watch
        return None

    def latest(self, channel: str, now_s: float) -> float | None:
        watch = self.watch_of(channel, now_s)
        return watch.samples[-1].values[channel] if watch else None

    def means(self, now_s: float, span_s: float) -> dict[str, float]:
        """Of every channel that has good readings. A check's gas is no reading of the exhaust."""
        means = {}
        for channel in CHANNELS:
            watch = self.watch_of(channel, now_s)
            if watch and channel in GASES and self._holds_check_gas(watch, now_s):
                continue
            if watch and (values := watch.between(channel, now_s - span_s, now_s, _VOIDING)):
                means[channel] = fmean(values)
        return means

    def seconds_by_mode(self, since_s: float = 0.0) -> Counter[str]:
        """Seconds with exhaust in the analyser and the engine running, by the crew's marks."""
        marks, seconds = self.replay.logbook.marks(), self._good_seconds
        starts_s = [since_s, *(max(mark.time_s, since_s) for mark in marks)]
        edges = [*(bisect_left(seconds, int(start_s)) for start_s in starts_s), len(seconds)]
        totals: Counter[str] = Counter()
        for position, label in enumerate(["auto", *(mark.mode.label for mark in marks)]):
            totals[label] += edges[position + 1] - edges[position]
        return totals

    def expects_engine_speed(self) -> bool:
        return any(
            "rpm" not in one.ignore
            and (one.protocol in _ENGINE or any(name.startswith("rpm") for name in one.fields))
            for one in (link.settings for link in self._ranked)
        )

    def try_check(self, kind: str, now_s: float) -> Outcome:
        """What processing will make of a zero or span key pressed now."""
        outcomes = []
        for name, watch in self.watches.items():
            driver = self.replay.sources[name].driver
            if driver.SAMPLES_EXHAUST:
                window = {
                    channel: watch.between(channel, now_s - WINDOW_S, now_s, UNFIT)
                    for channel in (watch.samples[-1].values if watch.samples else ())
                }
                calibration = self.settings.calibration
                outcomes.append(take_check(kind, window, calibration, driver.settings.hc_basis))
        readings = {k: v for one in reversed(outcomes) for k, v in one.readings.items()}
        problem = next((one.problem for one in outcomes), tr("no analyser is being recorded"))
        rows = tuple(row for one in outcomes for row in one.rows)
        return Outcome(readings, "" if readings else problem, rows)

    def _follow(self) -> None:
        try:
            self.catch_up()
            while (records := self._inbox.get()) is not None:
                self.take(records)
        except Exception as error:  # the display is lost, but the recording goes on
            self.recorder.outbox, self.failure = None, str(error) or type(error).__name__

    def _take(self, record: Record) -> None:
        for sample in self.replay.feed(record):
            if watch := self.watches.get(record.source):
                driver = self.replay.sources[record.source].driver
                if driver.settings.rpm_factor and "rpm" in sample.values:
                    sample.values["rpm"] *= driver.settings.rpm_factor
                watch.add(sample)
                if driver.SAMPLES_EXHAUST:
                    self._count(watch, driver.settings.hc_basis)

    def _count(self, watch: Watch, hc_basis: str | None) -> None:
        sample = watch.samples[-1]
        second, values = int(sample.time_s), sample.values
        bottle = self.settings.calibration.span_readings(hc_basis)
        if (opened_s := watch.find_bottle_gas(bottle)) is not None:
            del self._good_seconds[bisect_left(self._good_seconds, opened_s - FLUSH_S) :]
        if self._holds_check_gas(watch, second):
            return
        if self._good_seconds and second <= self._good_seconds[-1]:
            return
        if values.get("co2_pct", 0) >= AIR_CO2_PCT and not sample.flags:
            rpm = self.latest("rpm", sample.time_s)
            if rpm >= ENGINE_RUNNING_RPM if rpm is not None else not self._has_engine_recorder():
                self._good_seconds.append(second)

    def _holds_check_gas(self, watch: Watch, time_s: float) -> bool:
        return time_s < watch.bottle_until_s or self.replay.logbook.is_checking(time_s - FLUSH_S)

    def _has_engine_recorder(self) -> bool:
        return self._ranked[0].settings.protocol in _ENGINE
