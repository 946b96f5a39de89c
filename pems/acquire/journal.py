"""The journal: one append-only SQLite table of everything that was sent, received and keyed."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from pems.acquire.lock import take_lock
from pems.acquire.records import Record
from pems.model.errors import InputError, check_format

JOURNAL_FILE = "journal.sqlite"
JOURNAL_FORMAT = 2
LOCK_FILE = "journal.lock"

_APPLICATION_ID = int.from_bytes(b"PEMS")
_PAGE_ROWS = 2000  # read at a time, so that a reader never holds up a logger for long
_SCHEMA = f"""
BEGIN;
CREATE TABLE records (
    id INTEGER PRIMARY KEY,
    monotonic_ns INTEGER NOT NULL,
    wall_ns INTEGER NOT NULL,
    source TEXT NOT NULL,
    kind INTEGER NOT NULL,
    data BLOB NOT NULL
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {JOURNAL_FORMAT};
COMMIT;
"""


class DamagedJournal(InputError):
    """Raised after every record before the damage has been given."""


def journal_files(folder: Path) -> list[Path]:
    """The journal, with its write-ahead log while that holds the newest records."""
    path, log = folder / JOURNAL_FILE, folder / f"{JOURNAL_FILE}-wal"
    if not path.is_file():
        return []
    return [path, log] if _has_log(path) and not _was_closed(path) else [path]


def _has_log(path: Path) -> bool:
    try:
        return path.with_name(f"{path.name}-wal").stat().st_size > 0
    except FileNotFoundError:
        return False


def _was_closed(path: Path) -> bool:
    """Then a write-ahead log beside it is left from an earlier copy of the folder.

    SQLite would apply that log all the same, and so turn the journal back to that copy.
    """
    try:
        with path.open("rb") as file:
            return file.read(20)[18:] == b"\x01\x01"  # the header's "not in WAL mode"
    except FileNotFoundError:
        return False


class JournalWriter:
    """The one writer of a run's journal. What `append` has returned from survives a power cut."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / JOURNAL_FILE
        try:
            with ExitStack() as stack:
                self._lock = stack.enter_context(closing(_lock(folder)))
                if _has_log(self.path) and _was_closed(self.path):
                    (folder / f"{JOURNAL_FILE}-wal").unlink()
                self._db = stack.enter_context(closing(_connect(self.path, timeout_s=5)))
                is_new = not _has_records(self._db, self.path)
                # What is added behind damage could not be read back.
                if self._db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                    raise sqlite3.DatabaseError("it is damaged")
                self._db.execute("PRAGMA journal_mode = WAL")
                self._db.execute("PRAGMA synchronous = FULL")
                self._db.execute("PRAGMA fullfsync = ON")  # macOS's plain fsync stops at a cache
                self._db.execute("PRAGMA wal_autocheckpoint = 200")
                if is_new:
                    self._db.executescript(_SCHEMA)
                else:  # format 2 only adds kinds of record, so an older journal needs no more
                    self._db.execute(f"PRAGMA user_version = {JOURNAL_FORMAT}")
                self._last_earlier = _last_id(self._db)
                stack.pop_all()
        except sqlite3.Error as error:
            raise InputError(
                f"{self.path}: cannot be written ({error}). Check the free space and that the "
                "folder is writable. If the file is damaged, record into a new folder."
            ) from None

    def earlier_records(self) -> Iterator[Record]:
        """Through SQLite alone: on POSIX, closing the file any other way would drop our locks."""
        return _read(self.path, "mode=ro", last=self._last_earlier)

    def append(self, records: Sequence[Record]) -> None:
        """All or none; raises `sqlite3.Error` when the disk is full."""
        with self._db:
            self._db.executemany("INSERT INTO records VALUES (NULL, ?, ?, ?, ?, ?)", records)

    def close(self) -> None:
        # Back to one file, which can be copied alone and read from a read-only drive.
        with suppress(sqlite3.Error):
            self._db.execute("PRAGMA busy_timeout = 1000")
            self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()
        self._lock.close()


def _connect(path: Path | str, *, timeout_s: float) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout_s, check_same_thread=False, uri=isinstance(path, str))


def _lock(folder: Path) -> sqlite3.Connection:
    if (lock := take_lock(folder / LOCK_FILE)) is None:
        raise InputError(
            f"{folder}: another `pems log` is already recording this run. Use that window, or "
            "stop it first."
        )
    return lock


def _has_records(db: sqlite3.Connection, path: Path) -> bool:
    """False for a journal that was cut off before its table was made."""
    if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return False
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError(f"{path}: not a journal of `pems log`. Move it out of the run's folder.")
    check_format(path, db.execute("PRAGMA user_version").fetchone()[0], JOURNAL_FORMAT)
    return True


def _last_id(db: sqlite3.Connection) -> int:
    return int(db.execute("SELECT coalesce(max(id), 0) FROM records").fetchone()[0])


def read_records(path: Path, *, kind: int | None = None) -> Iterator[Record]:
    """Records in order. Safe while a logger writes; changes no data."""
    has_stale_log = _has_log(path) and _was_closed(path)
    return _read(path, "immutable=1" if has_stale_log else "mode=ro", kind=kind)


def _read(path: Path, mode: str, *, last: int = 2**62, kind: int | None = None) -> Iterator[Record]:
    query = "SELECT * FROM records WHERE id > ? AND id <= ?"
    query += "" if kind is None else f" AND kind = {kind:d}"
    reached = 0
    try:
        with ExitStack() as stack:
            db = _open_to_read(path, mode, stack)
            more = _has_records(db, path)
            while more:
                more = False
                for row in db.execute(f"{query} ORDER BY id LIMIT {_PAGE_ROWS}", (reached, last)):
                    if type(row[5]) is not bytes or type(row[1]) is not int:
                        raise sqlite3.DatabaseError("a record is malformed")
                    reached, more = row[0], True
                    yield Record._make(row[1:])
    except sqlite3.Error as error:
        raise DamagedJournal(
            f"{path}: damaged after record {reached} ({error}). Copy the whole folder again from "
            "the laptop that recorded it."
        ) from None


def _open_to_read(path: Path, mode: str, stack: ExitStack) -> sqlite3.Connection:
    def connect(address: Path | str) -> sqlite3.Connection:
        db = stack.enter_context(closing(_connect(address, timeout_s=10)))
        db.execute("PRAGMA writable_schema = ON")  # lets SQLite read a copy that was cut short
        db.execute("SELECT count(*) FROM sqlite_master").fetchone()
        return db

    try:
        return connect(f"{path.resolve().as_uri()}?{mode}")
    except sqlite3.OperationalError:
        # An unclosed journal needs an index beside it, which a read-only drive cannot take.
        # SQLite also refuses the address of a Windows network share.
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for file in journal_files(path.parent):
            shutil.copyfile(file, scratch / file.name)
        return connect(scratch / JOURNAL_FILE)
