"""A batch's results as samples: runs are checked, assigned to machines and pooled."""

import json
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pems.campaign.batch import store
from pems.campaign.batch.digest import digest_warnings, notes_of_run
from pems.campaign.batch.tables import METADATA_KEY, RUNS_SCHEMA
from pems.campaign.factors.freshness import warn_if_stale
from pems.campaign.factors.identity import MACHINE, assign_machines, told_apart
from pems.campaign.factors.pooling import pool_runs
from pems.campaign.factors.samples import QUANTITY, Filters, Samples, records, select
from pems.campaign.factors.shares import SharesChoice, describe_by_type, shares_of_machines
from pems.model.errors import InputError, check_format
from pems.model.notes import Notes
from pems.model.wording import some
from pems.tables.hashing import file_sha256

_DETAILS = list(dict.fromkeys([*RUNS_SCHEMA.names, "model", "model_year"]))
_NEEDED = [*QUANTITY, "value", "seconds", "run", "machine_id", "type", "rated_power_kw", "standard"]


def measured_samples(
    path: Path,
    choice: SharesChoice | None,
    filters: Filters,
    notes: Notes,
    *,
    skip_unreliable: bool,
) -> Samples:
    """`path` is a batch's folder or its `factors.parquet`. `filters` choose among the runs."""
    file = path if path.is_file() else path / store.FACTORS
    manifest = store.read_manifest(file.parent)
    rows = _read_factors(file, interrupted=manifest is not None)
    details = _read_details(file.with_name(store.RUNS), notes)
    if manifest and len(details):
        warn_if_stale(file.parent, manifest, set(details.index), notes)
    runs = assign_machines(rows.drop_duplicates("run").set_index("run", drop=False))
    runs = select(runs.assign(grade=details["grade"]), filters)
    runs = _without_copies(_by_grade(runs, skip_unreliable, notes), rows, notes)
    details = details.reindex(runs.index)
    runs = told_apart(runs.join(details[["model", "model_year", "limits", "mode_shares"]]), notes)
    _pass_on_notes(details, notes)
    runs = runs.assign(
        work_measured=details["bsfc_g_per_kwh"].isna() & details["route"].notna(),
        age_years=_years_of_runs(file.parent, runs) - runs["model_year"].astype(float),
    )
    about = [*MACHINE, "type_as_written", "model_year", "age_years", "limits"]
    machines = runs.groupby("sample", sort=False)[about].first()
    shares = shares_of_machines(runs, choice, notes)
    values = pool_runs(rows[rows["run"].isin(runs.index)], runs, shares, notes)
    machines = machines.assign(machines=1, printed_half_width=None)
    provenance = {
        "factors": str(file),
        "sha256": file_sha256(file),
        "batch_version": (manifest or {}).get("version"),
        "batch_settings": (manifest or {}).get("settings"),
        "runs": list(runs.index),
    }
    return Samples(
        _source(runs, notes),
        values.join(machines, on="sample"),
        describe_by_type(shares, machines["type"]),
        provenance,
        [file, file.with_name(store.RUNS), file.with_name(store.MANIFEST)],
    )


def _read_factors(file: Path, *, interrupted: bool) -> pd.DataFrame:
    if not file.is_file():
        if interrupted:
            raise InputError(f"{file.parent}: its batch did not finish. Run `pems batch` again.")
        raise InputError(
            f"{file.parent}: no {store.FACTORS} here. Name the output folder of `pems batch`, or "
            "`paper` for the published factors."
        )
    rows = _read(file)
    if missing := [name for name in _NEEDED if name not in rows]:
        raise InputError(f"{file}: no column {missing[0]!r}. Name the output of `pems batch`.")
    if rows.empty:
        raise InputError(f"{file}: no run gave any factors. Fix the runs that the batch named.")
    return rows if "simulated" in rows else rows.assign(simulated=False)


def _read(file: Path) -> pd.DataFrame:
    try:
        with pq.ParquetFile(file) as parquet:
            table = parquet.read()
        header = json.loads((table.schema.metadata or {}).get(METADATA_KEY, '{"format": 1}'))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{file}: cannot be read ({error}). Name the output folder of `pems batch`; if it is "
            "that, delete this file and run the batch again."
        ) from None
    check_format(file, header.get("format"), store.BATCH_FORMAT)
    frame: pd.DataFrame = table.to_pandas()
    return frame


def _read_details(file: Path, notes: Notes) -> pd.DataFrame:
    if not file.is_file():
        notes.warn(
            "run_details_missing",
            f"With no {file.name}, the runs' warnings and settings are not known.",
        )
        return pd.DataFrame(columns=_DETAILS).set_index("run")
    details = _read(file).reindex(columns=_DETAILS).set_index("run")
    if broken := list(details.index[details["error"].notna()]):
        notes.warn("broken_runs", f"Broken runs are left out: {some(broken)}.", runs=broken)
    return details


def _without_copies(runs: pd.DataFrame, rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """A folder and its export are one recording, which must not weigh twice."""
    overall = rows[rows["mode"] == "all"]
    marks = overall["value"].map("{:.6g} ".format) + overall["seconds"].astype(str)
    content = marks.groupby(overall["run"]).sum().reindex(runs.index)
    owner = runs["sample"].where(runs["has_id"], "")
    copies = pd.concat([owner, content], axis=1).duplicated() & content.notna()
    if copies.any():
        notes.warn(
            "copied_runs",
            f"Copies of other runs are left out: {some(list(runs.index[copies]))}.",
            runs=list(runs.index[copies]),
        )
    return runs[~copies]


def _by_grade(runs: pd.DataFrame, skip_unreliable: bool, notes: Notes) -> pd.DataFrame:
    unreliable = list(runs.index[runs["grade"] == "unreliable"])
    if unreliable and not skip_unreliable:
        notes.warn(
            "unreliable_runs_pooled",
            f"Runs graded unreliable are among these factors: {some(unreliable, 20)}. Correct "
            "them, or leave them out with --skip-unreliable.",
            grade="unreliable",
            runs=unreliable,
        )
    elif unreliable:
        if len(unreliable) == len(runs):
            raise InputError("Every run is graded unreliable. See each run's report for the cause.")
        text = f"Runs graded unreliable are left out: {some(unreliable, 20)}."
        notes.warn("unreliable_runs_left_out", text, grade="good", runs=unreliable)
        runs = runs.drop(index=unreliable)
    if skip_unreliable and (ungraded := list(runs.index[runs["grade"].isna()])):
        text = f"These runs have no grade, and are kept: {some(ungraded)}. Run `pems batch` again."
        notes.warn("runs_not_graded", text, runs=ungraded)
    return runs


def _pass_on_notes(details: pd.DataFrame, notes: Notes) -> None:
    rows = zip(details.index, records(details), strict=True)
    said = [(run, note) for run, row in rows for note in notes_of_run(row)]
    warnings = [(run, note) for run, note in said if note.level == "warning"]
    notes.extend(digest_warnings(warnings, len(details)))
    assumed = Counter((note.code, note.text) for _, note in said if note.level == "assumption")
    for (code, text), count in assumed.items():
        if code != "time_shares":  # composites are made anew
            among = "" if count == len(details) else f" ({count} of {len(details)} runs)"
            notes.assume(code, text + among)


def _years_of_runs(out: Path, runs: pd.DataFrame) -> "pd.Series[float]":
    """When each machine with a model year was measured, which gives its age."""
    years = pd.Series(np.nan, runs.index)
    for name in runs.index[runs["model_year"].notna()]:
        with suppress(pa.ArrowException, OSError, AttributeError, ValueError, IndexError):
            stored = pq.read_metadata(store.run_folder(out, name) / "seconds.parquet")
            times = stored.row_group(0).column(stored.schema.names.index("time"))
            years[name] = times.statistics.min.year
    return years.where(years >= runs["model_year"].astype(float))


def _source(runs: pd.DataFrame, notes: Notes) -> str:
    if runs["simulated"].all():
        return "simulated"
    if not runs["simulated"].any():
        return "measured"
    notes.warn(
        "simulated_among_measured",
        f"Simulated runs are mixed with measured ones: {some(list(runs.index[runs['simulated']]))}."
        " Leave them out with --where simulated=false.",
    )
    return "measured and simulated"
