"""`pems log` as a process of its own, in real time, on ptys and loopback sockets."""

import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import can
import psutil
import pytest
from serial.tools.list_ports_common import ListPortInfo
from support import ROOT, run_command

from pems.acquire import ports
from pems.acquire.journal import JOURNAL_FILE, read_records
from pems.acquire.recorder import Recorder
from pems.acquire.records import Kind
from pems.model.sections.instrument import InstrumentSettings

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")


@pytest.fixture
def plug(tmp_path):
    """Plugs in a pty under a fixed name, and lists it in run.toml as a sender of numbers."""
    source, open_ends = tmp_path / "run.toml", set()

    def plug_in(name):
        ours, theirs = os.openpty()
        link = tmp_path / f"tty-{name}"
        if not link.is_symlink():
            with source.open("a") as file:
                file.write(
                    f'[[instrument]]\nname = "{name}"\nprotocol = "text"\nport = "{link}"\n'
                    'fields = ["no_ppm"]\ntimeout_s = 60\n'
                )
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(theirs))
        open_ends.update((ours, theirs))

        def pull():
            for end in (ours, theirs):
                open_ends.remove(end)
                os.close(end)

        return SimpleNamespace(send=lambda n: os.write(ours, b"%d\n" % n), pull=pull)

    yield plug_in
    for end in open_ends:
        os.close(end)


@pytest.fixture
def numbers(journalled):
    return lambda name: [int(sample.values["no_ppm"]) for sample in journalled(name)]


@pytest.fixture
def heard(wait_for, numbers):
    """Sends a number until it is on disk."""
    return lambda port, name, n=0: wait_for(lambda: port.send(n) and n in numbers(name))


def send_series(port, first, count):
    for n in range(first, first + count):
        port.send(n)
        time.sleep(0.02)
    return list(range(first, first + count))


@needs_pty
def test_a_kill_loses_at_most_a_second_and_the_run_goes_on(tmp_path, plug, spawn, heard, numbers):
    port = plug("a")
    for first in (1000, 2000):
        logger = spawn("log", tmp_path, "--headless")
        heard(port, "a", first - 1)
        refused = run_command("log", tmp_path, "--headless", "--duration", 1)
        assert (refused.exit_code, "already recording" in refused.stderr) == (2, True)
        older = send_series(port, first, 20)
        send_series(port, first + 20, 50)  # one more second
        logger.kill()
        logger.wait()
        assert set(older) <= set(numbers("a"))
    assert numbers("a") == sorted(numbers("a"))
    assert run_command("export", tmp_path, "-o", tmp_path / "out").exit_code == 0


@needs_pty
def test_an_unplugged_port_is_retried_while_others_go_on(
    tmp_path, plug, spawn, heard, numbers, wait_for
):
    one, other = plug("a"), plug("b")
    logger = spawn("log", tmp_path, "--json")
    heard(one, "a")
    heard(other, "b")
    one.pull()
    sent = send_series(other, 1, 30)
    assert any("ALARM a NO PORT" in line for line in logger.stderr)
    heard(plug("a"), "a", 7)
    logger.send_signal(signal.SIGINT)
    summary = json.loads(logger.communicate()[0])
    assert logger.returncode == 0
    assert [one["disconnections"] for one in summary["instruments"].values()] == [1, 0]
    assert numbers("b")[-30:] == sent


@needs_pty
@pytest.mark.parametrize("flags", [[], ["--headless"]])
def test_a_blocked_terminal_loses_no_sample(tmp_path, plug, spawn, heard, numbers, wait_for, flags):
    import termios

    port, (ours, terminal) = plug("a"), os.openpty()
    termios.tcflow(terminal, termios.TCOOFF)  # as Ctrl+S does
    spawn("log", tmp_path, *flags, stdin=terminal, stdout=terminal, stderr=terminal)
    heard(port, "a")
    sent = send_series(port, 1, 100)
    assert wait_for(lambda: numbers("a")[-100:] == sent)
    os.close(terminal)
    os.close(ours)


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs a limit on file size")
def test_a_full_disk_alarms_and_loses_nothing_once_freed(
    tmp_path, plug, spawn, heard, numbers, wait_for
):
    port = plug("a")
    logger = spawn("log", tmp_path, "--headless")
    heard(port, "a")
    process, unlimited = psutil.Process(logger.pid), psutil.RLIM_INFINITY
    process.rlimit(psutil.RLIMIT_FSIZE, (1, unlimited))
    sent = send_series(port, 1, 30)
    assert any("ALARM DISK FULL" in line for line in logger.stderr)
    assert set(numbers("a")) == {0}
    process.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
    wait_for(lambda: numbers("a")[-30:] == sent)
    process.rlimit(psutil.RLIMIT_FSIZE, (1, unlimited))
    send_series(port, 100, 30)
    logger.terminate()
    assert "could not be saved" in logger.communicate()[1]
    assert logger.returncode == 1
    assert numbers("a")[-30:] == sent


@needs_pty
def test_bytes_that_waited_through_a_pause_are_no_readings(tmp_path, plug, spawn, heard, numbers):
    port, source = plug("a"), tmp_path / "run.toml"
    source.write_text(source.read_text().replace("timeout_s = 60", "timeout_s = 0.8"))
    logger = spawn("log", tmp_path, "--headless")
    heard(port, "a")
    logger.send_signal(signal.SIGSTOP)
    os.waitpid(logger.pid, os.WUNTRACED)
    stale = send_series(port, 1, 50)
    logger.send_signal(signal.SIGCONT)
    heard(port, "a", 99)
    assert not set(stale) & set(numbers("a"))
    assert Kind.BACKLOG in {record.kind for record in read_records(tmp_path / JOURNAL_FILE)}


def test_j1939_is_recorded_through_python_can(tmp_path, journalled, wait_for):
    settings = InstrumentSettings(name="ecu", protocol="j1939", port="virtual:test", timeout_s=60)
    message = can.Message(arbitration_id=0x0CF00400, data=bytes.fromhex("F0FFB94038FFFFFF"))
    with can.Bus("test", "virtual") as bus, Recorder(tmp_path, [settings]):
        samples = wait_for(lambda: bus.send(message) or journalled("ecu"))
        assert bus.recv(0) is None
    assert samples[0].values == {"rpm": 1800, "torque_pct": 60}


@pytest.mark.parametrize(
    ("port", "key", "value"),
    [
        ("pcan:PCAN_USBBUS1", "state", can.BusState.PASSIVE),
        ("kvaser:0", "driver_mode", False),
        ("vector:0", "listen_only", True),
    ],
)
def test_can_adapters_are_opened_to_listen_only(monkeypatch, port, key, value):
    opened = []
    monkeypatch.setattr(can, "Bus", lambda *_, **options: opened.append(options))
    for silent in (True, False):
        ports.open_port(
            InstrumentSettings(name="e", protocol="j1939", port=port, listen_only=silent)
        )
    assert (opened[0][key], key in opened[1]) == (value, False)


def test_a_can_logger_starts_without_the_heavy_libraries(tmp_path):
    block = '[[instrument]]\nname = "ecu"\nprotocol = "j1939"\nport = "virtual:bus"\n'
    (tmp_path / "run.toml").write_text(block)
    command = [sys.executable, "-X", "importtime", "-m", "pems", "log", tmp_path, "--duration", "1"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert imported & {"can", "pandas", "scipy", "matplotlib", "flask"} == {"can"}


def test_the_demo_records_and_is_kept_apart_from_real_runs(tmp_path, spawn, journalled, wait_for):
    logger = spawn("log", "--demo", tmp_path)
    wait_for(lambda: all(journalled(name) for name in ("gas", "engine", "gps")))
    logger.kill()
    logger.wait()
    assert "Add --demo" in run_command("log", tmp_path).stderr
    source = tmp_path / "run.toml"
    source.write_text(source.read_text().replace("simulated = true", ""))
    assert "not a rehearsal" in run_command("log", "--demo", tmp_path).stderr
    source.write_text('[[instrument]]\nname = "gps"\nprotocol = "nmea"\nport = "loop://"')
    assert "cannot share a run" in run_command("log", tmp_path, "--duration", 0.1).stderr


def test_an_instrument_that_never_answers_fails_the_command(tmp_path):
    port = (tmp_path / "absent").as_posix()
    (tmp_path / "run.toml").write_text(f'[[instrument]]\nname="g"\nprotocol="nmea"\nport="{port}"')
    result = run_command("log", tmp_path, "--headless", "--duration", 0.3)
    assert (result.exit_code, "g gave no reading" in result.stderr) == (1, True)
    assert "gave no reading" in run_command("process", tmp_path).stderr


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([], "nothing to record"),
        ([("a", "nanhua", "loop://")], "nanhua-nha503"),
        ([("a", "nmea", "loop://"), ("b", "nmea", "loop://")], "same port"),
        ([("a", "nmea", "loop://"), ("A", "nmea", "usb:0000:0000")], "used twice"),
        ([("a", "nmea", "usb:403")], "not a USB identity"),
        ([("a", "nmea", "nosuch://x")], "no URL like"),
        ([("a", "j1939", "nosuch")], "INTERFACE:CHANNEL"),
    ],
)
def test_bad_instruments_are_refused_before_anything_is_written(tmp_path, blocks, message):
    block = '[[instrument]]\nname = "{}"\nprotocol = "{}"\nport = "{}"\n'
    (tmp_path / "run.toml").write_text("".join(block.format(*one) for one in blocks))
    result = run_command("log", tmp_path, "--duration", 0.1)
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not (tmp_path / JOURNAL_FILE).exists()


def test_usb_identities_find_their_port_and_never_guess(monkeypatch):
    def adapter(device, vid, serial_number, location):
        port = ListPortInfo(device, skip_link_detection=True)
        port.vid, port.pid, port.serial_number, port.location = vid, 0x6001, serial_number, location
        return port

    present = [
        adapter("COM3", 0x0403, "A5", "1-1"),
        adapter("COM4", 0x1A86, None, "1-2"),
        adapter("COM10", 0x1A86, None, "1-3"),
    ]
    monkeypatch.setattr(ports, "comports", lambda: present)
    listed = json.loads(run_command("ports", "--json").stdout)["ports"]
    identities = [port["identity"] for port in listed]
    assert identities == ["usb:0403:6001:A5", "usb:1A86:6001@1-2", "usb:1A86:6001@1-3"]
    assert list(map(ports.find_device, identities)) == ["COM3", "COM4", "COM10"]
    with pytest.raises(OSError, match="fits COM10 and COM4"):
        ports.find_device("usb:1a86:6001")
