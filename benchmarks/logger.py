"""Memory, CPU and processing time of the field logger, on simulated instruments.

Run as `python benchmarks/logger.py [HOURS]`. The instruments' own cost is never counted.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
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


def discard_output(terminal: int) -> None:
    with suppress(OSError):
        while os.read(terminal, 65536):
            pass


def live(folder: Path, *, screen: bool) -> None:
    from pems.simulate.demo import Rehearsal, demo_day, write_demo_settings

    day, source = demo_day(), folder / "run.toml"
    write_demo_settings(source, day)
    with Rehearsal(day, settings_of(folder).instrument).running() as rehearsal:
        text = source.read_text(encoding="utf-8")
        for instrument in rehearsal.instruments:
            text = text.replace('"demo"', f'"{instrument.port}"', 1)
        source.write_text(text, encoding="utf-8")
        terminal = subprocess.DEVNULL
        if screen:
            ours, terminal = os.openpty()
            threading.Thread(target=discard_output, args=[ours], daemon=True).start()
        command = [*PEMS, "log", folder, "--duration", str(SETTLE_S + LIVE_S + 5)]
        logger = psutil.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal)
        time.sleep(SETTLE_S)
        share_pct = logger.cpu_percent(LIVE_S)
        size_mb = logger.memory_info().rss / 1e6
        assert logger.wait() == 0
    print(
        f"live, {'screen' if screen else 'headless'}: {share_pct:.1f} % of a core, {size_mb:.0f} MB"
    )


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
        live(Path(scratch, "headless"), screen=False)
        if hasattr(os, "openpty"):
            live(Path(scratch, "screen"), screen=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["replay"]:
        replay(*map(Path, sys.argv[2:]))
    else:
        main(float(sys.argv[1]) if sys.argv[1:] else 9)
