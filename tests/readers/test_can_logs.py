"""Raw J1939 logs and MDF files. The engine is simulated, but for one measured log."""

import re
import struct
import sys
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import run_command

import pems
from pems.acquire.drivers.j1939 import SIGNALS, decode
from pems.model.errors import InputError
from pems.readers.run import read_run
from pems.simulate.can_logs import Bus, encode, write_bus, write_can_log
from pems.simulate.scr_engine import simulate_scr

asammdf = pytest.importorskip("asammdf")

KINDS = ("log", "asc", "blf", "trc", "mf4")
START_S = datetime(2026, 6, 15, 13, 0, tzinfo=UTC).timestamp()
TIME_S = START_S + np.arange(60.0)
PLANTED = {
    "rpm": 1000 + 10 * np.arange(60.0),
    "nox_ppm": np.where(np.arange(60) < 20, np.nan, 45.0),
    "o2_pct": np.full(60, 11.0),
    "nox_in_ppm": np.full(60, 700.0),
    "exhaust_flow_g_per_s": np.full(60, 100.0),
    "coolant_temp_c": np.full(60, 85.0),
    "ambient_temp_c": np.full(60, -5.0),
    "regenerating": (np.arange(60) >= 45) * 1.0,
    "torque_pct": np.full(60, 60.0),
    "friction_pct": np.full(60, 9.0),
    "reference_torque_nm": np.full(60, 1234.0),
    "barometric_kpa": np.full(60, 90.0),
    "map_kpa": np.full(60, 170.0),
}


def planted_log(folder, kind, slowest_s=0.5):
    path = folder / f"bus.{kind}"
    write_can_log(path, TIME_S, PLANTED, slowest_s=slowest_s)
    return path


def assert_planted(run, least_s=60):
    (stream,) = run.streams
    seconds = (stream.time_s - START_S + 1e-6).astype(int)
    assert len(set(seconds)) >= least_s
    assert stream.channels.keys() == PLANTED.keys()
    for name, values in stream.channels.items():
        known = np.isfinite(values)
        assert known.any(), name
        assert values[known] == pytest.approx(PLANTED[name][seconds[known]], rel=1e-3), name


def codes(run):
    return [note.code for note in run.notes if note.level == "warning"]


@pytest.fixture(scope="module")
def scr():
    return simulate_scr(1, duration_s=900, cold=False)


@pytest.mark.parametrize("kind", KINDS)
def test_scr_engine_gives_its_true_nox(tmp_path, scr, kind):
    path = tmp_path / f"bus.{kind}"
    write_can_log(path, scr.time_s, scr.channels, slowest_s=0.2)
    rows = pems.process(path).summary["factors"]
    found = {
        row["unit"]: row["value"]
        for row in rows
        if row["mode"] == "all" and row["pollutant"] == "NOx"
    }
    assert found["g/h"] == pytest.approx(scr.truth["nox_g_per_h"], rel=0.03)
    assert found["g/kg"] == pytest.approx(scr.truth["nox_g_per_kg"], rel=0.03)
    assert found["g/kWh"] == pytest.approx(scr.truth["nox_g_per_kwh"], rel=0.03)


@pytest.mark.parametrize("kind", KINDS)
def test_every_signal_at_its_time_whatever_the_name(tmp_path, kind):
    run = read_run(planted_log(tmp_path, kind).rename(tmp_path / "00000001"))
    assert_planted(run)
    assert (codes(run), run.streams[0].settings.gas_basis) == ([], "wet")


@pytest.mark.parametrize(
    ("kind", "hours"), [("log", 0), ("mf4", 0), ("asc", 8), ("blf", 8), ("trc", 8)]
)
def test_only_wall_clocks_take_the_sites_zone(tmp_path, kind, hours):
    run = read_run(planted_log(tmp_path, kind), {"site": {"timezone": "Asia/Shanghai"}})
    assert run.streams[0].time_s[0] == pytest.approx(START_S - 3600 * hours)


def test_measured_canedge_log(measured):
    """The means over its frames are those listed with the file."""
    run = read_run(measured / "j1939-canedge.MF4")
    means = {name: np.nanmean(values) for name, values in run.streams[0].channels.items()}
    assert means["rpm"] == pytest.approx(650.05, abs=0.02)
    assert means["fuel_l_per_h"] == pytest.approx(2.661, abs=0.001)
    assert means["exhaust_flow_g_per_s"] * 3.6 == pytest.approx(102.81, abs=0.02)
    assert means["nox_in_ppm"] == pytest.approx(88.63, abs=0.03)
    assert "nox_ppm" not in means
    assert codes(run) == ["sensor_never_ready"]


@pytest.mark.parametrize("damage", ["cut", "hole"])
def test_damaged_canedge_log(measured, tmp_path, monkeypatch, damage):
    monkeypatch.setattr("pems.readers.can.logger_files._PIECE_BYTES", 300_001)
    data = (measured / "j1939-canedge.MF4").read_bytes()
    half = len(data) // 2 + 7
    data = data[:half] if damage == "cut" else data[:half] + bytes(4096) + data[half + 4096 :]
    (tmp_path / "a.MF4").write_bytes(data)
    run = read_run(tmp_path / "a.MF4")
    (stream,) = run.streams
    assert np.ptp(stream.time_s) == pytest.approx(63 if damage == "cut" else 127, abs=2)
    assert np.nanmean(stream.channels["rpm"]) == pytest.approx(650, abs=1)
    assert "log_damaged" in codes(run)


@pytest.mark.parametrize("kind", KINDS[:4])
@pytest.mark.parametrize("damage", ["cut", "zeros", "noise"])
def test_a_damaged_log_keeps_the_rest_and_says_so(tmp_path, kind, damage):
    path = planted_log(tmp_path, kind, slowest_s=0)
    data = path.read_bytes()
    at = data.index(b"\n", len(data) * 3 // 4) - 9 if kind != "blf" else len(data) * 4 // 5
    filler = bytes(300) if damage == "zeros" else np.random.default_rng(0).bytes(300)
    at = at if damage == "cut" else len(data) // 2
    path.write_bytes(data[:at] if damage == "cut" else data[:at] + filler + data[at + 300 :])
    run = read_run(path)
    assert_planted(run, least_s=35 if kind == "blf" else 43)  # a BLF block holds 22 s here
    assert codes(run) == ["log_damaged"]
    assert (run.streams[0].time_s[-1] > START_S + 59) == (damage != "cut")


def test_a_cut_off_mdf_file_with_no_description_is_named(tmp_path, capfd):
    path = planted_log(tmp_path, "mf4")
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="cut off or damaged"):
        read_run(path)
    assert capfd.readouterr() == ("", "")


def test_other_forms_of_text_logs(tmp_path):
    logged = planted_log(tmp_path, "log").read_text()
    on_screen = re.sub(
        r"(\S+) (\S+) (\w+)#(\w+).*",
        lambda m: f" {m[1]}  {m[2]}  {m[3]}   [8]  {bytes.fromhex(m[4]).hex(' ').upper()}",
        logged,
    )
    lines, before_s = ["date Mo Jun 15 13:00:00 2026", "base dec  timestamps relative"], START_S
    bus = encode(TIME_S, PLANTED, slowest_s=0.5)
    for time_s, identifier, data in zip(bus.time_s, bus.identifier, bus.data, strict=True):
        cells = " ".join(map(str, data))
        lines.append(f"{time_s - before_s:.6f} 1 {identifier}x Rx d 8 {cells} Length = 5")
        before_s = time_s
    for text in (on_screen, "\r\n".join(lines), logged.rstrip()):
        (tmp_path / "a.txt").write_bytes(text.encode())
        run = read_run(tmp_path / "a.txt")
        assert_planted(run)
        assert not codes(run)


def test_the_engine_is_found_at_any_address_and_a_second_one_is_named(tmp_path):
    def sent_from(address, channels):
        bus = encode(TIME_S, channels, slowest_s=0.5)
        return bus.time_s, bus.identifier | address, bus.data

    def write(*parts):
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        write_bus(tmp_path / "a.log", Bus(*(c[np.argsort(columns[0])] for c in columns)))
        return tmp_path / "a.log"

    one = sent_from(1, {"rpm": np.full(60, 1500.0), "fuel_l_per_h": np.full(60, 20.0)})
    other = sent_from(2, {"rpm": np.full(60, 900.0), "fuel_l_per_h": np.full(60, 3.0)})
    silent = sent_from(0, {"rpm": np.full(60, np.nan), "fuel_l_per_h": np.full(60, np.nan)})
    for parts, stream, fuel, warnings in (
        ((one, silent), {}, 20, []),
        ((one, other), {}, 20, ["several_senders"]),
        ((one, other), {"source_address": 2}, 3, []),
    ):
        run = read_run(write(*parts), {"stream": [stream]})
        assert np.nanmean(run.streams[0].channels["fuel_l_per_h"]) == pytest.approx(fuel)
        assert codes(run) == warnings
    with pytest.raises(InputError, match="one of: 1, 2"):
        read_run(tmp_path / "a.log", {"stream": [{"source_address": 7}]})


def test_mdf_file_of_decoded_signals(tmp_path):
    fast_s, slow_s = np.arange(0, 60, 0.02), np.arange(0, 60.0)
    with asammdf.MDF() as mdf:
        mdf.header.start_time = datetime.fromtimestamp(START_S, UTC)
        mdf.append(
            asammdf.Signal(np.where(fast_s < 10.5, 8191.875, 1500), fast_s, "rpm", "EngineSpeed")
        )
        for name, unit, values in (
            ("CAN1.LFE1.EngineFuelRate", "", slow_s),
            ("Aftertreatment1OutletNOx1", "ppm", slow_s + 50),
            ("Aftertreatment1OutletNOx1ReadingStable", "", slow_s >= 30),
            ("Kanal_3", "", slow_s + 100),
            ("OilPressure", "kPa", slow_s),
        ):
            mdf.append(asammdf.Signal(values * 1.0, slow_s, unit, name))
        mdf.save(tmp_path / "a.mf4")
    columns = {"Kanal_3": "air [g/s]"}
    (stream,) = read_run(tmp_path / "a.mf4", {"stream": [{"columns": columns}]}).streams
    means = {name: np.nanmean(values) for name, values in stream.channels.items()}
    assert means == {"rpm": 1500, "fuel_l_per_h": 29.5, "nox_ppm": 94.5, "air_g_per_s": 129.5}
    assert (stream.time_s[0], stream.settings.gas_basis) == (START_S, "wet")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    path = planted_log(tmp_path, "mf4")
    monkeypatch.setitem(sys.modules, "asammdf", None)
    with pytest.raises(InputError, match=r"pems\[mdf\]"):
        read_run(path)


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"TDSm\x0e\0\0\0", "TDMS"),
        (b'"TOB1","station"', "Campbell"),
        (b"TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;DataBytes\n", "raw CAN frames"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"SQLite format 3\0", "journal.sqlite beside its run.toml"),
        (b"(1.0) can0 7E8#04410C1AF8000000\n" * 3, "no J1939"),
        (b"  can0  0CF00400   [8]  F0 FF B9 40 38 FF FF FF\n", "no time"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, start, name):
    (tmp_path / "a.dat").write_bytes(start)
    with pytest.raises(InputError, match=name):
        read_run(tmp_path / "a.dat")


def test_init_and_inspect_know_logs(tmp_path):
    path = planted_log(tmp_path, "log")
    (tmp_path / "program.log").write_text("started\n")
    assert run_command("init", tmp_path).exit_code == 0
    assert [stream.file for stream in read_run(tmp_path).settings.stream] == ["bus.log"]
    found = pems.inspect(path)
    assert (found["recognised_as"], found["problems"]) == ("a raw J1939 log", [])
    assert found["time"]["start"] == "2026-06-15 13:00:00"


@given(st.binary(min_size=8, max_size=8))
@settings(max_examples=100, deadline=None, derandomize=True)
def test_one_frame_and_many_decode_alike(data):
    (number,) = struct.unpack("<Q", data)
    for signal in (signal for group in SIGNALS.values() for signal in group):
        values, sound = decode(signal, np.array([number], np.uint64))
        assert (values[0], sound[0]) == decode(signal, number)
        assert not sound[0] or signal.bits == 2 or data[signal.first + signal.bits // 8 - 2] <= 250


@pytest.mark.parametrize("kind", KINDS)
def test_any_damage_gives_a_run_or_a_message(tmp_path, kind):
    path = planted_log(tmp_path, kind, slowest_s=2)
    whole = path.read_bytes()

    @given(st.integers(0, len(whole)), st.binary(max_size=40), st.integers(0, 3000))
    @settings(max_examples=25, deadline=None, derandomize=True)
    def read(at, noise, lost):
        path.write_bytes(whole[:at] + noise + whole[at + lost :])
        try:
            assert np.isfinite(read_run(path).streams[0].time_s).all()
        except InputError as error:
            assert path.name in str(error)

    read()
