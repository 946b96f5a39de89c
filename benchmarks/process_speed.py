"""Time and memory of `pems` on simulated runs, each beside a bare pandas copy of its files.

Run as `python benchmarks/process_speed.py [--repeats N] [WORK ...]`. Each figure is for a whole
command, start-up included, and is the median of its repeats.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

PEMS = [sys.executable, "-m", "pems"]
COPY_CSV = """
import sys
import pandas as pd
for name in ("engine", "gas"):
    pd.read_csv(f"{sys.argv[1]}/{name}.csv").to_parquet(f"{sys.argv[2]}/{name}.parquet")
"""
COPY_PARQUET = """
import pathlib, sys
import pandas as pd
for run in pathlib.Path(sys.argv[1]).iterdir():
    pd.read_parquet(run).to_parquet(f"{sys.argv[2]}/{run.name}")
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float  # of all its processes; Windows reports none
    main_mb: float
    worker_mb: float


def measure(*command: object) -> Cost:
    start, cpu_s = time.perf_counter(), sum(os.times()[2:4])
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(list(map(str, command)), **quiet)
    listed, workers, main, worker = start, [], 0, 0
    while process.poll() is None:
        time.sleep(0.005)
        with suppress(psutil.NoSuchProcess):
            main = max(main, process.memory_info().rss)
            if time.perf_counter() - listed > 0.2:
                listed, workers = time.perf_counter(), process.children()
                worker = max([worker, *(one.memory_info().rss for one in workers)])
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return Cost(time.perf_counter() - start, sum(os.times()[2:4]) - cpu_s, main / 1e6, worker / 1e6)


def keep_bytecode(top: Path) -> None:
    """As after an install. Compiling pandas anew would double the copy's time, and flatter us."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(top / "bytecode")
    day = simulated(top / "day", 6)
    measure(sys.executable, "-c", COPY_CSV, day, top)
    measure(*PEMS, "process", day, "-o", top / "results")


def median(costs: list[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def simulated(path: Path, hours: float, machine: int = 3) -> Path:
    if not path.exists():
        measure(*PEMS, "simulate", path, "--hours", hours, "--machine", machine)
    return path


def at_10_hz(folder: Path, hours: float) -> Path:
    """Ten rows for each second, on a line to the next second, with noise in the last digit."""
    simulated(folder, hours)
    random = np.random.default_rng(1)
    for path in (folder / "engine.csv", folder / "gas.csv"):
        table = pyarrow.csv.read_csv(path)
        known_ms = table["time"].cast(pa.int64()).to_numpy() * 1000
        time_ms = np.sort((known_ms[:, None] + np.arange(0, 1000, 100)).ravel())
        stamps = pa.array(time_ms, pa.timestamp("ms", "UTC")).cast(pa.string())
        columns = {"time": pc.replace_substring(stamps, " ", "T")}
        for name in table.column_names[1:]:
            known = table[name].to_numpy().astype(float)
            decimals = next(d for d in range(7) if np.allclose(known, known.round(d), 0, 1e-9))
            noise = random.normal(0, 0.5 / 10**decimals, len(time_ms))
            columns[name] = (np.interp(time_ms, known_ms, known) + noise).round(decimals) + 0.0
        with path.open("wb") as file:
            file.write(",".join(columns).encode() + b"\n")
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.table(columns), file, options)
    return folder


def campaign(folder: Path, count: int) -> Path:
    """Six-hour Parquet runs of the eight machines, in turn."""
    folder.mkdir()
    for number in range(count):
        machine = number % 8 + 1
        original = simulated(folder.parent / f"{machine}.parquet", 6, machine)
        shutil.copy(original, folder / f"run-{number:04d}.parquet")
    return folder


def side_by_side(runs: Path, copy: str, command: list[str], repeats: int) -> tuple[Cost, Cost]:
    """In turns, so that a busy spell of the machine slows both alike."""
    copies, ours = [], []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as out:
            copies.append(measure(sys.executable, "-c", copy, runs, out))
            ours.append(measure(*PEMS, *command, runs, "-o", Path(out) / "results"))
    return median(copies), median(ours)


WORK = {  # in words, the input, the copy, the command and the target
    "day": (
        "Six hours at 1 Hz, --no-report",
        lambda top: simulated(top / "day", 6),
        COPY_CSV,
        ["process", "--no-report"],
        "1.2",
    ),
    "report": (
        "The same with its report",
        lambda top: simulated(top / "day", 6),
        COPY_CSV,
        ["process"],
        "2.5",
    ),
    "long": (
        "60 hours at 10 Hz, --no-report",
        lambda top: at_10_hz(top / "long", 60),
        COPY_CSV,
        ["process", "--no-report"],
        "1.5, 600 MB",
    ),
    "batch": (
        "Batch of 100, --no-report",
        lambda top: campaign(top / "runs", 100),
        COPY_PARQUET,
        ["batch", "--jobs", "2", "--no-report"],
        "2",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*", help=f"any of {', '.join(WORK)}; all if none is named")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    print(f"{'':32}{'pems':>8}{'copy':>8}{'ratio':>7}{'of CPU':>8}{'pems':>9}{'copy':>9}  target")
    with tempfile.TemporaryDirectory() as top:
        keep_bytecode(Path(top))
        for name in options.work or WORK:
            title, make, copy, command, target = WORK[name]
            base, ours = side_by_side(make(Path(top)), copy, command, options.repeats)
            print(
                f"{title:32}{ours.wall_s:6.2f} s{base.wall_s:6.2f} s"
                f"{ours.wall_s / base.wall_s:7.2f}{ours.cpu_s / (base.cpu_s or np.nan):8.2f}"
                f"{max(ours.main_mb, ours.worker_mb):6.0f} MB{base.main_mb:6.0f} MB  {target}",
                flush=True,
            )


if __name__ == "__main__":
    main()
