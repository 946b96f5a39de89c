"""The stored format, copies of it, and what a link writes when time or its port fails."""

import json
import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from pems import InputError
from pems.acquire import link
from pems.acquire.journal import JOURNAL_FILE, JournalWriter, journal_files, read_records
from pems.acquire.logbook import Entry
from pems.acquire.recorder import Recorder
from pems.acquire.records import Kind, Record
from pems.acquire.replay import read_starts
from pems.model.sections.instrument import InstrumentSettings
from pems.readers.run import read_run

WALL_S = 1_781_481_600
TEXT = InstrumentSettings(name="a", protocol="text", port="loop://", fields=("no_ppm",))


def filler(count):
    return [Record(n, n, "a", Kind.RECEIVED.value, b"x" * 50) for n in range(count)]


def test_format_1_as_documented_stays_readable(tmp_path):
    """Written without the project's code. If this fails, old days can no longer be read."""
    gas = {"name": "gas", "protocol": "nanhua-nha503", "port": "COM3", "of_a_later_version": 1}
    start = {"version": "0.1", "simulated": False, "utc_offset_s": 28800, "instruments": [gas]}
    reply = bytes.fromhex("06 FF FE 00 03 02 EE 04 1A 02 6C 07 08 03 52 00 00 00 00 C3 A9")
    rows = [
        (0, "", 0, json.dumps(start).encode()),
        (1, "gas", 4, b""),
        (2, "gas", 2, b"\x01"),
        (3, "gas", 1, reply),
        (4, "", 6, b'{"type": "mark", "text": "idle"}'),
        (5, "", 7, b""),
    ]
    with closing(sqlite3.connect(tmp_path / JOURNAL_FILE)) as db, db:
        db.executescript(
            "PRAGMA application_id = 0x50454D53; PRAGMA user_version = 1; CREATE TABLE records"
            "(id INTEGER PRIMARY KEY, monotonic_ns, wall_ns, source, kind, data)"
        )
        db.executemany(
            "INSERT INTO records VALUES (NULL, ?, ?, ?, ?, ?)",
            [(s * 10**9, (WALL_S + s) * 10**9, *rest) for s, *rest in rows],
        )
    (tmp_path / "run.toml").write_text("format = 1")
    run = read_run(tmp_path)
    (stream,), (mark,) = run.streams, run.marks
    assert (stream.time_s[0], stream.channels["no_ppm"][0]) == (WALL_S + 3, 620)
    assert (mark.time_s, mark.mode.label) == (WALL_S + 4, "idle")
    assert "UTC+08:00" in run.notes.warnings[0]
    assert not read_run(tmp_path, {"site": {"timezone": "Asia/Shanghai"}}).notes.warnings


def test_defaults_are_recorded(tmp_path):
    Recorder(tmp_path, [TEXT]).close()
    (start,) = read_starts(tmp_path / JOURNAL_FILE)
    assert (start.instruments[0]["zero_s"], start.settings()) == (60, [TEXT])


def test_the_evenings_copy_over_the_noons_gives_the_whole_day(tmp_path):
    laptop, stick = tmp_path / "laptop", tmp_path / "stick #1 100% 工地"
    laptop.mkdir()
    stick.mkdir()
    writer = JournalWriter(laptop)
    for count, total in ((100, 100), (900, 1000)):
        writer.append(filler(count))
        if total == 1000:
            writer.close()
        for file in journal_files(laptop):
            shutil.copy(file, stick)
        assert len(list(read_records(stick / JOURNAL_FILE))) == total
    assert journal_files(stick) == [stick / JOURNAL_FILE]
    with closing(JournalWriter(stick)) as writer:
        assert len(list(writer.earlier_records())) == 1000


def test_nothing_is_recorded_behind_damage(tmp_path):
    with closing(JournalWriter(tmp_path)) as writer:
        writer.append(filler(1000))
    with (tmp_path / JOURNAL_FILE).open("r+b") as file:
        file.seek(5 * 4096)
        file.write(bytes(4096))
    with pytest.raises(InputError, match="new folder"):
        JournalWriter(tmp_path)


def test_a_setting_changed_between_starts_is_warned_of(tmp_path):
    for fields in (("no_ppm",), ("nox_ppm",)):
        one = InstrumentSettings(name="a", protocol="text", port="loop://", fields=fields)
        recorder = Recorder(tmp_path, [one])
        recorder.keep("a", Kind.RECEIVED, b"\n")
        recorder.keep("a", Kind.RECEIVED, b"5\n")
        recorder.close()
    (tmp_path / "run.toml").write_text(
        '[[instrument]]\nname = "a"\nprotocol = "text"\nport = "x"\nfields = ["nox_ppm"]'
    )
    assert any("fields changed during" in line for line in read_run(tmp_path).notes.warnings)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """One link on a scripted port, with both clocks running through any pause, as on Windows."""
    state = SimpleNamespace(time_s=0.0, opened=0, read=lambda: b"1\n")

    def open_port(_):
        state.opened += 1
        return SimpleNamespace(read=lambda: state.read(), close=lambda: None)

    def run(seconds):
        for _ in range(round(seconds * 10)):
            state.time_s += 0.1
            state.recorder.links[0].step()

    def clocks():
        return round(state.time_s * 1e9), round((WALL_S + state.time_s) * 1e9)

    monkeypatch.setattr(link, "open_port", open_port)
    (tmp_path / "run.toml").write_text("format = 1")
    state.recorder, state.run = Recorder(tmp_path, [TEXT], clocks=clocks), run
    with closing(state.recorder):
        yield state


def test_a_sleep_that_no_clock_shows_is_warned_of_with_its_filter(bench, tmp_path):
    def fail():
        raise OSError("the adapter is gone")

    bench.run(2)
    bench.recorder.enter(Entry("filter_start", "F01"))
    bench.time_s, bench.read = bench.time_s + 600, fail
    bench.run(0.1)
    bench.recorder.save()
    warnings = " ".join(read_run(tmp_path).notes.warnings)
    assert "slept" in warnings
    assert "F01's sampling time includes those 600 s" in warnings


def test_a_pause_just_after_a_read_does_not_make_old_bytes_fresh(bench, tmp_path):
    def pause():
        bench.time_s += 3
        return b""

    bench.run(2)
    for bench.read in (pause, lambda: b"\n7\n"):
        bench.run(0.1)
    bench.recorder.save()
    assert set(read_run(tmp_path).streams[0].channels["no_ppm"]) == {1}


def test_a_port_that_falls_silent_is_opened_afresh(bench):
    bench.run(60)
    assert bench.opened == 1
    bench.read = lambda: b""
    bench.run(30)
    assert bench.opened == 2
