"""The result files of one run."""

import csv
from pathlib import Path
from typing import Any

import msgspec
import pyarrow.parquet as pq

from pems.analysis.result import Analysis
from pems.report.run.seconds import seconds_table
from pems.report.run.segments import SEGMENTS_FILE, write_segments

FACTOR_COLUMNS = ("mode", "pollutant", "unit", "value", "ci_low", "ci_high", "seconds")
RESULT_FILES = ("seconds.parquet", "factors.csv", "summary.json", SEGMENTS_FILE, "report.html")


def write_results(
    analysis: Analysis, summary: dict[str, Any], folder: Path, *, report: bool
) -> None:
    pq.write_table(
        seconds_table(analysis),
        folder / "seconds.parquet",
        # Measured numbers hardly repeat, so a dictionary of them only costs time.
        use_dictionary=["flags", "mode", "mode_source"],
        write_statistics=["time"],
        write_batch_size=16_384,  # an eighth quicker than the default
    )
    with (folder / "factors.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, FACTOR_COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(summary["factors"])
    (folder / "summary.json").write_bytes(msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
    write_segments(analysis, folder / SEGMENTS_FILE)
    if report:
        from pems.report.run.page import report_page  # Jinja is slow to load

        (folder / "report.html").write_text(report_page(analysis, summary), encoding="utf-8")
