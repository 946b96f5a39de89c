"""One run's share of a batch, as any worker does it."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pems.campaign.batch import store
from pems.model.errors import InputError
from pems.model.version import __version__

# Processes (run, results folder, overriding settings, with a report). Workers import it by name.
Processor = Callable[[Path, Path, Mapping[str, Any], bool], None]

# Plotting is not safe in threads, of which a Dask worker may have several.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    name: str
    source: Path
    out: Path
    fingerprint: str
    settings: Mapping[str, Any]
    report: bool
    processor: Processor
    version: str


@dataclass(frozen=True)
class Outcome:
    name: str
    error: str | None = None


def do_job(job: Job) -> Outcome:
    """Safe to repeat, as it is when a worker dies. A failure is returned, never raised."""
    folder = store.run_folder(job.out, job.name)
    try:
        if job.version != __version__:
            raise InputError(f"A worker has pems {__version__}. Install {job.version} on all.")
        if not (job.out / store.MANIFEST).is_file():
            raise InputError(f"{job.out}: a worker cannot see this folder. Use a shared disk.")
        if not job.source.exists():
            raise InputError(f"{job.source}: a worker cannot see this run. Use a shared disk.")
        with _ONE_AT_A_TIME:
            (folder / store.STAMP).unlink(missing_ok=True)
            job.processor(job.source, folder, job.settings, job.report)
            store.write_stamp(folder, job.fingerprint)
    except Exception as error:
        return Outcome(job.name, describe(error))
    return Outcome(job.name)


def describe(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the file and its permissions."
    return f"{type(error).__name__}: {error}. Run `pems process` on this run for the details."


def worker_died(job: Job) -> Outcome:
    return Outcome(job.name, "Its worker died, perhaps for lack of memory. Try fewer jobs at once.")
