"""Bring a folder of results up to date with a folder of runs."""

import json
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pems.campaign.batch import store
from pems.campaign.batch.cluster import connect, do_on_cluster
from pems.campaign.batch.jobs import Job, Processor, describe
from pems.campaign.batch.local import core_count, do_locally
from pems.campaign.batch.reach import out_of_reach
from pems.campaign.batch.tables import write_tables
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.version import __version__
from pems.model.wording import some
from pems.writers.atomic import staged

_OUTDATED = "It cannot be reached, and its kept results are of other settings or another version."
Progress = Callable[[int, int], None]  # runs done, and runs to do


@dataclass(frozen=True)
class Batch:
    root: Path
    out: Path
    processor: Processor
    settings: Mapping[str, Any]
    report: bool
    workers: int | None = None
    scheduler: str | None = None


@dataclass(frozen=True)
class Tally:
    processed: list[str]
    unchanged: list[str]
    broken: dict[str, str]
    removed: int
    notes: Notes


def run_batch(batch: Batch, runs: Mapping[str, Path], progress: Progress) -> Tally:
    """The caller holds the lock of the output folder."""
    out = batch.out
    stamped = store.stamped_runs(out)
    away = {name: stamped[name] for name in out_of_reach(batch.root, runs, stamped)}
    runs = {name: path for name, path in runs.items() if name not in away}
    marks, broken = _fingerprints(runs, batch.settings)
    # Kept results that other settings made must not be pooled with the new ones.
    same = store.conditions(batch.settings)
    broken |= {name: _OUTDATED for name, mark in away.items() if not mark.startswith(same)}
    jobs = [
        Job(
            name,
            runs[name].absolute(),
            out.absolute(),
            mark,
            batch.settings,
            batch.report,
            batch.processor,
            __version__,
        )
        for name, mark in marks.items()
        if not store.is_current(store.run_folder(out, name), mark, report=batch.report)
    ]
    removed = 0
    if jobs or not _tables_are_current(out, store.digest([marks, broken, away])):
        with ExitStack() as stack:
            # Before anything is touched, so that a wrong address costs nothing.
            client = (
                batch.scheduler
                and jobs
                and stack.enter_context(connect(batch.scheduler, batch.root))
            )
            _publish(batch, None, {})
            removed = store.remove_other_results(out, {*runs, *away})
            outcomes = (
                do_on_cluster(jobs, client)
                if client
                else do_locally(jobs, batch.workers or core_count())
            )
            progress(0, len(jobs))
            for done, outcome in enumerate(stack.enter_context(closing(outcomes)), start=1):
                if outcome.error is not None:
                    broken[outcome.name] = outcome.error
                progress(done, len(jobs))
        # A worker that could not start on a run has left its results as they were.
        untouched = store.stamped_runs(out).keys() & marks.keys()
        store.remove_other_results(out, {*(runs.keys() - broken), *untouched, *away})
        _publish(
            batch,
            store.digest([marks, broken, away]),
            {name: broken.get(name) for name in sorted({*runs, *away})},
        )
    tried = {job.name for job in jobs}
    return Tally(
        processed=sorted(tried - broken.keys()),
        unchanged=sorted({*(marks.keys() - tried), *(away.keys() - broken)}),
        broken=dict(sorted(broken.items())),
        removed=removed,
        notes=_notes_on(sorted(away)),
    )


def _notes_on(away: list[str]) -> Notes:
    notes = Notes()
    if away:
        notes.warn(
            "runs_out_of_reach",
            f"These runs or their files cannot be reached, so their earlier results are kept: "
            f"{some(away)}. Connect the folder again; if they are gone for good, delete the link "
            "or the folder that is left.",
            runs=away,
        )
    return notes


def _fingerprints(
    runs: Mapping[str, Path], settings: Mapping[str, Any]
) -> tuple[dict[str, str], dict[str, str]]:
    """Each run's fingerprint, or why its inputs cannot even be listed."""
    marks, broken = {}, {}
    for name, path in runs.items():
        try:
            marks[name] = store.fingerprint(_inputs(path), settings)
        except (InputError, OSError) as error:
            broken[name] = describe(error)
    return marks, broken


def _inputs(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    from pems.readers.run import input_files  # slow to import, and Parquet runs do without

    return input_files(path)


def _tables_are_current(out: Path, state: str) -> bool:
    return (store.read_manifest(out) or {}).get("fingerprint") == state and all(
        (out / name).is_file() for name in (store.FACTORS, store.RUNS)
    )


def _publish(batch: Batch, state: str | None, errors: Mapping[str, str | None]) -> None:
    """With no `state`, withdraw the tables, so that an interrupted batch leaves none stale."""
    manifest = {
        "format": store.BATCH_FORMAT,
        "version": __version__,
        "runs_folder": str(batch.root.resolve()),
        "settings": batch.settings,
        "fingerprint": state,
    }
    with staged(batch.out, remove=(store.FACTORS, store.RUNS, store.REPORT)) as scratch:
        if state:
            write_tables(batch.out, errors, scratch)
        text = json.dumps(manifest, indent=2)
        (scratch / store.MANIFEST).write_text(text + "\n", encoding="utf-8")
