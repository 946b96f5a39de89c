"""Reading a full 250 kbit/s J1939 bus, beside the time that python-can takes to walk its frames.

Run as `python benchmarks/can_speed.py [MINUTES] [KIND ...]`. The engine is simulated, and a kind
is log, asc, blf, trc or mf4. An hour takes about ten minutes, and 450 MB of disk.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from pems.simulate.can_logs import encode, write_bus
from pems.simulate.scr_engine import simulate_scr

FRAMES_PER_S = 1900  # 131 bits each, with no stuffing and no idle time
TIMED = """
import pathlib, sys, time
import can
from pems.readers.run import read_run
path, frames, seconds = pathlib.Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
start = time.process_time()
{}
print(time.process_time() - start)
"""
READ = "assert len(read_run(path).streams[0].time_s) >= 5 * seconds - 5"
WALK = "assert sum(1 for _ in can.LogReader(path)) == frames"


def measure(work: str, *arguments: object) -> tuple[float, float]:
    """Processor seconds and peak megabytes, in a process of its own."""
    command = [sys.executable, "-c", TIMED.format(work), *map(str, arguments)]
    process, peak = psutil.Popen(command, stdout=subprocess.PIPE), 0
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    return float(process.stdout.read()), peak / 1e6


def main(minutes: str = "60", *kinds: str) -> None:
    seconds = 60 * int(minutes)
    engine = simulate_scr(1, duration_s=seconds, cold=False)
    bus = encode(engine.time_s, engine.channels, frames_per_s=FRAMES_PER_S)
    print(f"{len(bus.time_s):,} frames in {minutes} minutes")
    print(f"{'':5}{'file':>10}{'walk':>10}{'pems':>10}{'ratio':>7}{'peak':>10}")
    for kind in kinds or ("log", "asc", "blf", "trc", "mf4"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"bus.{kind}"
            write_bus(path, bus)
            walk_s, _ = measure(WALK, path, len(bus.time_s), seconds)
            read_s, peak_mb = measure(READ, path, len(bus.time_s), seconds)
            size = f"{path.stat().st_size / 1e6:7.0f} MB"
        times = f"{walk_s:8.1f} s{read_s:8.1f} s{read_s / walk_s:7.2f}"
        print(f"{kind:5}{size}{times}{peak_mb:7.0f} MB", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
