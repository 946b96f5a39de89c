"""`pems.batch`: every run below a folder."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow.parquet as pq

from pems.api.batch_worker import process_into
from pems.campaign.batch import store
from pems.campaign.batch.digest import notes_of_run
from pems.campaign.batch.discover import find_runs
from pems.campaign.batch.overrides import check_overrides, plain_values
from pems.campaign.batch.update import Batch, Tally, run_batch
from pems.config.settings import merge_settings
from pems.model.errors import InputError
from pems.model.notes import GRADES, Notes
from pems.model.version import __version__

if TYPE_CHECKING:
    import pandas as pd

_IN_SERVICE_KEYS = ("rule", "verdict", "indicative", "nox_p90", "error")


class BatchResult:
    """What `batch` returns. It stands for its folder, so `pems.factors` takes it as it is."""

    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self.folder = folder
        self.summary = summary  # what `pems batch --json` prints

    @property
    def broken(self) -> dict[str, str]:
        """Why each broken run has no results."""
        return {row["run"]: row["error"] for row in self.summary["broken"]}

    @property
    def factors(self) -> "pd.DataFrame":
        """The rows of `factors.parquet`."""
        return self._read(store.FACTORS)

    @property
    def runs(self) -> "pd.DataFrame":
        """The rows of `runs.parquet`."""
        return self._read(store.RUNS)

    def _read(self, name: str) -> "pd.DataFrame":
        frame: pd.DataFrame = pq.read_table(self.folder / name).to_pandas()
        return frame

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"<pems.BatchResult: {self.summary['runs']} runs, {len(self.broken)} broken>"


def batch(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    in_service: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> BatchResult:
    """Process every run below a folder, skipping those that are up to date.

    Args:
        folder: Holds run folders and Parquet runs, at any depth.
        out: The folder for the results.
        settings: Has the shape of `run.toml`, and overrides each run's.
        jobs: How many runs at once. By default, one for each core.
        scheduler: The address of a Dask cluster to work on instead.
        report: Whether to write the HTML reports.
        in_service: A rule to evaluate each run under, as by `pems.in_service`. Without it, only
            runs that name a rule under `[in_service]` are evaluated.
        progress: Called with the runs done and the runs to do.

    Returns:
        The table of runs and their factors in g/h, g/kg and g/kWh. A broken run raises nothing:
        look at `broken`.

    Source:
        Each run is processed as by `pems.process`.

    Examples:
        >>> pems.batch("sample_runs/simulated-3", "out/one", jobs=1, report=False).broken
        {}
    """
    out, settings, notes = Path(out), plain_values(settings or {}), Notes()
    if jobs is not None and (jobs < 1 or scheduler):
        raise InputError("jobs must be 1 or more, and left out with a scheduler.")
    if in_service is not None:
        settings = merge_settings(settings, {"in_service": {"rule": in_service}})
    check_overrides(settings, Path("shared settings"))
    request = Batch(Path(folder), out, process_into, settings, report, jobs, scheduler)
    store.check_output_folder(request.root, out)
    runs = find_runs(request.root, notes)
    with store.locked(out):
        tally = run_batch(request, runs, progress or (lambda done, total: None))
        notes.extend(tally.notes)
        if report and not (out / store.REPORT).is_file() and (tally.processed or tally.unchanged):
            _write_report(out, notes)
        return BatchResult(out, _summary(out, tally, settings, notes))


def _write_report(out: Path, notes: Notes) -> None:
    from pems.api.factors import factors

    try:
        factors(out).save(out / store.REPORT)
    except InputError as error:
        notes.warn("no_campaign_report", f"There is no campaign report. {error}")


def _summary(out: Path, tally: Tally, settings: dict[str, Any], notes: Notes) -> dict[str, Any]:
    with pq.ParquetFile(out / store.RUNS) as file:
        runs = file.read().to_pylist()
    warned = defaultdict(list)
    for run in runs:
        for note in notes_of_run(run):
            if note.level == "warning":
                warned[note.text, note.code, note.grade].append(run["run"])
    graded = {g: [run["run"] for run in runs if run.get("grade") == g] for g in GRADES}
    return {
        "format": store.BATCH_FORMAT,
        "runs": len(runs),
        "processed": len(tally.processed),
        "unchanged": len(tally.unchanged),
        "removed": tally.removed,
        "broken": [{"run": name, "error": error} for name, error in tally.broken.items()],
        "simulated": any(run["simulated"] for run in runs),
        "simulated_runs": sum(bool(run["simulated"]) for run in runs),
        "grades": {grade: len(names) for grade, names in graded.items()},
        "unreliable": graded["unreliable"],
        "in_service": [
            {"run": run["run"]} | {key: run[f"in_service_{key}"] for key in _IN_SERVICE_KEYS}
            for run in runs
            if run.get("in_service_rule")
        ],
        **notes.as_dict(),
        "run_warnings": [
            {"warning": text, "code": code, "grade": grade, "runs": names}
            for (text, code, grade), names in warned.items()
        ],
        "provenance": {"version": __version__, "settings": settings},
    }
