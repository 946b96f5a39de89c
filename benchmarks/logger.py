"""Memory, CPU and processing time of the field logger, on simulated instruments.

Run as `python benchmarks/logger.py [HOURS | live]`. The cost of the instruments, and of the phone
itself, is never counted.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPConnection
from itertools import count, pairwise
from pathlib import Path

import psutil

from pems.acquire.journal import JOURNAL_FILE, read_records
from pems.acquire.monitor import Monitor
from pems.acquire.recorder import Recorder
from pems.acquire.records import CREW, Kind
from pems.config.settings import parse_settings, read_toml

PEMS = [sys.executable, "-m", "pems"]
SETTLE_S, LIVE_S = 8, 40


def settings_of(folder: Path):
    return parse_settings(read_toml(folder / "run.toml"), folder / "run.toml")


def record_day(folder: Path, hours: float) -> None:
    from pems.simulate.demo import demo_day, write_demo_settings
    from pems.simulate.lockstep import Lockstep

    day = demo_day(round(hours * 3600))
    write_demo_settings(folder / "run.toml", day)
    logger = Lockstep(folder, day, settings_of(folder).instrument)
    logger.run_until(hours * 3600 - 1)
    logger.close()


def replay(source: Path, target: Path) -> None:
    """Pass the day's traffic through a recorder and its monitor, in a process of their own."""
    import pems.cli.live.screen  # noqa: F401 (it is in memory in the field too)

    settings, sizes_mb = settings_of(source), []
    record = next(read_records(source / JOURNAL_FILE))
    recorder = Recorder(target, settings.instrument, clocks=lambda: record[:2])
    monitor = Monitor(recorder, settings)
    for number, record in enumerate(read_records(source / JOURNAL_FILE)):
        if record.source != CREW:
            recorder.keep(record.source, Kind(record.kind), record.data)
        if number % 200 == 0:
            recorder.save()
            monitor.take(recorder.outbox.get())
            if record.monotonic_ns / 3.6e12 > len(sizes_mb) + 0.98:
                sizes_mb.append(psutil.Process().memory_info().rss / 1e6)
    recorder.close()
    print("replay, MB after each hour:", " ".join(f"{size:.0f}" for size in sizes_mb))


def read_output(terminal: int, shown: bytearray) -> None:
    with suppress(OSError):
        while data := os.read(terminal, 65536):
            shown += data


def act_as_phone(shown: bytearray, stop: threading.Event, pause_s: float) -> None:
    """Asks for the state as the page does, and marks a mode at every tenth turn."""
    while not (found := re.search(rb"127\.0\.0\.1:(\d+)/.*?([0-9a-f]{20})/", shown, re.DOTALL)):
        time.sleep(0.2)
    connection, token = HTTPConnection("127.0.0.1", int(found[1])), found[2].decode()
    for turn in count():
        connection.request("GET", f"/{token}/state")
        state = json.load(connection.getresponse())
        if turn % 10 == 9:
            seen = {"seen_s": state["time_s"], "seen_changes": state["changes"]}
            press = json.dumps({"id": str(turn), "action": "idle"} | seen)
            connection.request("POST", f"/{token}/press", press)
            assert json.load(connection.getresponse())["done"]
        if stop.wait(pause_s):
            return


def live(folder: Path, *, screen: bool, phone_s: float | None = None) -> None:
    from pems.simulate.demo import Rehearsal, demo_day, write_demo_settings

    day, source = demo_day(), folder / "run.toml"
    write_demo_settings(source, day)
    with Rehearsal(day, settings_of(folder).instrument).running() as rehearsal:
        text = source.read_text(encoding="utf-8")
        for instrument in rehearsal.instruments:
            text = text.replace('"demo"', f'"{instrument.port}"', 1)
        source.write_text(text, encoding="utf-8")
        terminal, shown, stop = subprocess.DEVNULL, bytearray(), threading.Event()
        if screen:
            ours, terminal = os.openpty()
            threading.Thread(target=read_output, args=[ours, shown], daemon=True).start()
        command = [*PEMS, "log", folder, "--no-verdict", "--duration", str(SETTLE_S + LIVE_S + 5)]
        if phone_s is not None:
            command += ["--phone-address", "127.0.0.1:0"]
        logger = psutil.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal)
        with ThreadPoolExecutor() as pool:
            phone = None if phone_s is None else pool.submit(act_as_phone, shown, stop, phone_s)
            time.sleep(SETTLE_S)
            if phone:
                os.write(ours, b"w")  # from the QR code to the readings, which cost more
            share_pct = logger.cpu_percent(LIVE_S)
            size_mb = logger.memory_info().rss / 1e6
            stop.set()
            if phone:
                phone.result()
        assert logger.wait() == 0
    heard_s = [
        one.monotonic_ns / 1e9
        for one in read_records(folder / JOURNAL_FILE, kind=Kind.RECEIVED)
        if one.source == "engine"
    ]
    print(
        f"live, {folder.name}: {share_pct:.1f} % of a core, {size_mb:.0f} MB; frames sent every "
        f"0.2 s were at most {max(b - a for a, b in pairwise(heard_s)):.2f} s apart",
        flush=True,
    )


def every_live_case(scratch: str) -> None:
    live(Path(scratch, "headless"), screen=False)
    if hasattr(os, "openpty"):
        live(Path(scratch, "screen"), screen=True)
        live(Path(scratch, "screen and phone"), screen=True, phone_s=1.0)
        live(Path(scratch, "screen and a client that never pauses"), screen=True, phone_s=0.0)


def main(hours: float) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        day = Path(scratch, "day")
        record_day(day, hours)
        print(
            f"journal of {hours:g} h: {(day / JOURNAL_FILE).stat().st_size / 1e6:.0f} MB",
            flush=True,
        )
        subprocess.run([sys.executable, __file__, "replay", day, scratch], check=True)
        for flags in (["--no-report"], []):
            start_s = time.perf_counter()
            subprocess.run([*PEMS, "process", day, *flags], check=True, capture_output=True)
            print(" ".join(["pems process", *flags]) + f": {time.perf_counter() - start_s:.1f} s")
        every_live_case(scratch)


if __name__ == "__main__":
    if sys.argv[1:2] == ["replay"]:
        replay(*map(Path, sys.argv[2:]))
    elif sys.argv[1:2] == ["live"]:
        with tempfile.TemporaryDirectory() as temporary:
            every_live_case(temporary)
    else:
        main(float(sys.argv[1]) if sys.argv[1:] else 9)
