"""`marks-auto.csv`: the run's modes as marks, to correct and save as `marks.csv`."""

import csv
from pathlib import Path
from zoneinfo import ZoneInfo

from pems.analysis.modes.assign import Segment
from pems.analysis.result import Analysis
from pems.model.modes import Mode
from pems.model.moments import moment

SEGMENTS_FILE = "marks-auto.csv"
SEGMENT_COLUMNS = ("time", "mode", "source", "confidence", "duration_s", "from_start_s", "review")


def write_segments(analysis: Analysis, path: Path) -> None:
    zone = ZoneInfo(analysis.run.settings.site.timezone)
    segments = analysis.modes.segments
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(SEGMENT_COLUMNS)
        writer.writerows(_row(segment, segments[0].start_s, zone) for segment in segments)


def _row(segment: Segment, first_s: int, zone: ZoneInfo) -> tuple[str | int, ...]:
    # No mark can say `off`: engine speed decides that again on every run.
    mode = Mode.AUTO if segment.mode is Mode.OFF else segment.mode
    return (
        moment(segment.start_s, zone).isoformat(),
        mode.label,
        segment.source.name.lower(),
        "" if segment.confidence is None else f"{segment.confidence:.2f}",
        segment.stop_s - segment.start_s,
        segment.start_s - first_s,
        segment.review or "",
    )
