"""Time and memory of `pems batch` on simulated Parquet runs, against a bare copy of them.

Run as `python benchmarks/batch_speed.py [RUNS]`. Each figure is for a whole command, start-up
included. The long campaign has ten times RUNS (100), and needs about 3 MB of disk for each.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import psutil
from process_speed import (
    COPY_PARQUET,
    PEMS,
    Cost,
    campaign,
    keep_bytecode,
    measure,
    median,
    simulated,
)

REPEATS = 3
COPIES = {
    "pandas": COPY_PARQUET,
    "pyarrow": """
import pathlib, sys
import pyarrow.parquet as pq
for run in pathlib.Path(sys.argv[1]).iterdir():
    pq.write_table(pq.ParquetFile(run).read(), f"{sys.argv[2]}/{run.name}")
""",
}


def batch(runs: Path, out: Path) -> Cost:
    return measure(*PEMS, "batch", runs, "-o", out, "--jobs", 2, "--no-report")


def one_round(top: Path) -> dict[str, Cost]:
    """Everything in turn, so that a busy spell of the machine slows all alike."""
    out = top / "out"
    out.mkdir()
    figures = {
        f"{name} copy": measure(sys.executable, "-c", code, top / "runs", out)
        for name, code in COPIES.items()
    }
    figures["batch"] = batch(top / "runs", out / "runs")
    figures["unchanged rerun"] = batch(top / "runs", out / "runs")
    figures["one 6-hour run"] = batch(top / "short", out / "short")
    figures["one 60-hour run"] = batch(top / "long", out / "long")
    shutil.rmtree(out)
    return figures


def main(count: str = "100") -> None:
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        keep_bytecode(top)
        simulated(top / "long" / "1.parquet", 60, machine=1)
        campaign(top / "short", 1)
        campaign(top / "runs", int(count))
        rounds = [one_round(top) for _ in range(REPEATS)]
        figures = {label: median([one[label] for one in rounds]) for label in rounds[0]}
        many = campaign(top / "many", 10 * int(count))
        figures["ten times the runs"] = batch(many, top / "out")
    print(f"{count} simulated six-hour runs, {psutil.cpu_count()} cores")
    print(f"{'':20}" + "".join(f"{field:>11}" for field in Cost._fields))
    for label, cost in figures.items():
        print(f"{label:20}" + "".join(f"{figure:11.2f}" for figure in cost))
    for label, against, target in (
        ("batch", "pandas copy", "at most 2"),
        ("batch", "pyarrow copy", "at most 3"),
        ("unchanged rerun", "batch", "under 0.2"),
        ("ten times the runs", "batch", "about 10"),
        ("one 60-hour run", "one 6-hour run", "at most 3"),
    ):
        ratio = figures[label].wall_s / figures[against].wall_s
        print(f"{label} / {against}: {ratio:.2f} ({target})")


if __name__ == "__main__":
    main(*sys.argv[1:])
