"""The recorder: a thread for each port and one for the disk. None of them waits for the screen."""

import sqlite3
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from queue import SimpleQueue
from types import TracebackType

import msgspec

from pems.acquire.drivers import check_instruments
from pems.acquire.drivers.base import Action, BadSettings
from pems.acquire.journal import JOURNAL_FORMAT, JournalWriter
from pems.acquire.link import Link
from pems.acquire.logbook import Entry
from pems.acquire.ports import check_port, find_device
from pems.acquire.records import CREW, Kind, Record, read_clocks
from pems.acquire.replay import Start
from pems.model.errors import InputError
from pems.model.sections.instrument import InstrumentSettings
from pems.model.version import __version__

SAVE_EVERY_S = 0.25
MOST_UNSAVED_BYTES = 100_000_000  # held while the disk is full: most of a day
_RECORD_BYTES = 200  # of memory, beside its data
_BATCH = 2000


def check_recordable(instruments: Sequence[InstrumentSettings], source: Path) -> None:
    if not instruments:
        raise InputError(
            f"{source}: nothing to record. Add an [[instrument]] with a name, protocol and port, "
            "or rehearse with `pems log --demo`."
        )
    check_instruments(instruments, source)
    taken: dict[str, str] = {}
    for instrument in instruments:
        try:
            check_port(instrument)
            other = taken.setdefault(_device(instrument.port).casefold(), instrument.name)
            if other != instrument.name:
                raise BadSettings(f"{other!r} has the same port. See `pems ports`.")
        except BadSettings as problem:
            raise InputError(f"{source}: [[instrument]] {instrument.name!r}: {problem}") from None


def _device(port: str) -> str:
    try:
        return find_device(port)
    except OSError:
        return port


class Recorder:
    """Records from entering the context until `stop` is set or `duration_s` has passed."""

    def __init__(
        self,
        folder: Path,
        instruments: Sequence[InstrumentSettings],
        *,
        duration_s: float | None = None,
        simulated: bool = False,
        span_gas: Mapping[str, float] | None = None,
        clocks: Callable[[], tuple[int, int]] = read_clocks,
    ) -> None:
        self.journal = JournalWriter(folder)
        self.clocks = clocks
        self.links = [Link(settings, self.keep, clocks) for settings in instruments]
        self.stop = threading.Event()
        self.outbox: SimpleQueue[list[Record] | None] | None = None  # for a monitor; None ends it
        self.disk_problem = ""
        self.pump_is_off = False  # by the crew's order
        self.dropped = 0  # records that neither the disk nor memory could take
        self._duration_s = duration_s
        self._lock = threading.Lock()
        self._fresh: list[Record] = []
        self._unsaved: list[Record] = []
        self._unsaved_bytes = 0
        self._thread = threading.Thread(target=self._record, name="journal")
        self.entries = 0
        spelt_out = [msgspec.structs.asdict(settings) for settings in instruments]
        offset_s, bottle = time.localtime().tm_gmtoff, dict(span_gas or {})
        start = Start(__version__, simulated, offset_s, spelt_out, JOURNAL_FORMAT, bottle)
        self.keep(CREW, Kind.STARTED, msgspec.json.encode(start))

    def __enter__(self) -> "Recorder":
        self._thread.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self.stop.set()
        self._thread.join()

    @property
    def unsaved_s(self) -> float:
        """How much of the recording is in memory only."""
        unsaved = self._unsaved
        return (unsaved[-1].monotonic_ns - unsaved[0].monotonic_ns) / 1e9 if unsaved else 0.0

    def enter(self, entry: Entry) -> None:
        with self._lock:  # the screen and a phone may both enter
            self.entries += 1
        self.keep(CREW, Kind.ENTRY, msgspec.json.encode(entry))

    def order(self, action: Action) -> list[str]:
        """Command every instrument that can obey, and name those."""
        if action is not Action.ZERO:
            self.pump_is_off = action is Action.PUMP_OFF
        return [link.settings.name for link in self.links if link.order(action)]

    def save(self) -> None:
        """Write what is new. What the disk refuses is kept, and offered again next time."""
        with self._lock:
            fresh, self._fresh = self._fresh, []
        kept = fresh
        if self._unsaved_bytes > MOST_UNSAVED_BYTES:
            kept = [record for record in fresh if record.source == CREW]
            self.dropped += len(fresh) - len(kept)
        self._unsaved += kept
        self._unsaved_bytes += _size(kept)
        try:
            while batch := self._unsaved[:_BATCH]:
                self.journal.append(batch)
                self._unsaved = self._unsaved[_BATCH:]
                self._unsaved_bytes -= _size(batch)
            self.disk_problem = ""
        except sqlite3.Error as error:
            self.disk_problem = str(error)
        if fresh and self.outbox is not None:
            self.outbox.put(fresh)

    def close(self) -> None:
        try:
            self.keep(CREW, Kind.STOPPED, b"")
            self.save()
            self.journal.close()
        finally:
            if self.outbox is not None:
                self.outbox.put(None)

    def keep(self, source: str, kind: Kind, data: bytes) -> Record:
        with self._lock:  # stamped under the lock, so that the journal is in order of time
            record = Record(*self.clocks(), source, kind.value, data)
            self._fresh.append(record)
        return record

    def _record(self) -> None:
        threads = [
            threading.Thread(target=link.run, args=[self.stop], daemon=True) for link in self.links
        ]
        end_s = time.monotonic() + (self._duration_s or float("inf"))
        try:
            for thread in threads:
                thread.start()
            while (left_s := end_s - time.monotonic()) > 0:
                self.save()
                if self.stop.wait(min(SAVE_EVERY_S, left_s)):
                    break
        finally:
            self.stop.set()
            self.save()
            deadline_s = time.monotonic() + 1  # a port that hangs must not keep the journal open
            for thread in threads:
                thread.join(max(deadline_s - time.monotonic(), 0))
            self.close()


def _size(records: list[Record]) -> int:
    return sum(len(record.data) + _RECORD_BYTES for record in records)
