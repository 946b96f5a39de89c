"""Processor time and memory of reading one long recording, saved in several ways.

Run as `python benchmarks/reader_speed.py [ROWS]`; ten days at 10 Hz are 8640000 rows.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv

READ = """
import pathlib, sys, time
from pems.readers.run import read_run
start = time.process_time()
(stream,) = read_run(pathlib.Path(sys.argv[1])).streams
assert len(stream.time_s) == int(sys.argv[2]) and len(stream.channels) == 7
print(time.process_time() - start)
"""
RANGES = {
    "rpm": (800, 2100),
    "map_kpa": (100, 220),
    "intake_temp_c": (30, 60),
    "co2_pct": (2, 9),
    "o2_pct": (8, 18),
    "no_ppm": (100, 900),
    "hc_ppm": (5, 50),
}


def clean_csv(rows: int) -> bytes:
    random = np.random.default_rng(1)
    stamps = np.datetime64("2026-06-15T00:00:00", "ms") + 100 * np.arange(rows)
    columns = {name: random.uniform(*ends, rows).round(2) for name, ends in RANGES.items()}
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.table({"time": stamps, **columns}), sink)
    return sink.getvalue().to_pybytes()


def main(rows: str = "1000000") -> None:
    clean = clean_csv(int(rows))
    forms = {
        "clean": lambda: clean,
        "Windows line ends": lambda: clean.replace(b"\n", b"\r\n"),
        "semicolons, decimal commas": lambda: clean.replace(b",", b";").replace(b".", b","),
        "dates with slashes": lambda: clean.replace(b"2026-06-", b"2026/6/"),
        "title and summary": lambda: b"Test 4\n\n" + clean + b"\nTotal,1,2\n",
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for name, content in forms.items():
            path.write_bytes(content())
            process = psutil.Popen([sys.executable, "-c", READ, path, rows], stdout=subprocess.PIPE)
            peak = 0
            while process.poll() is None:
                peak = max(peak, process.memory_info().rss)
                time.sleep(0.01)
            print(f"{name:28}{float(process.stdout.read()):7.2f} s{peak / 1e6:7.0f} MB")
    print(f"{int(rows):,} rows, {len(clean) / 1e6:.0f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
