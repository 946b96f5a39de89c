"""The folder that a batch writes: what is in it, what is up to date, and what must go."""

import hashlib
import json
import os
import shutil
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from pems.acquire.lock import take_lock
from pems.model.errors import InputError, check_format
from pems.model.version import __version__
from pems.tables.hashing import file_sha256

BATCH_FORMAT = 1
MANIFEST = "batch.json"
FACTORS = "factors.parquet"
RUNS = "runs.parquet"
REPORT = "report.html"
RUNS_FOLDER = "runs"
STAMP = "stamp.json"
_LOCK = ".batch.lock"
_RUN_FILES = ("seconds.parquet", "factors.csv", "summary.json")
_OPTIONAL_RUN_FILES = (
    REPORT,
    "marks-auto.csv",
    "in-service.json",
    "in-service.html",
    "in-service-windows.csv",
    "in-service-seconds.csv",
)


def run_folder(out: Path, name: str) -> Path:
    return out / RUNS_FOLDER / name


def read_manifest(out: Path) -> dict[str, Any] | None:
    path = out / MANIFEST
    if not path.is_file():
        return None
    manifest = _read_json(path)
    if "format" not in manifest:
        raise InputError(f"{path}: damaged, or not from `pems batch`. Use a new output folder.")
    check_format(path, manifest["format"], BATCH_FORMAT)
    return manifest


def check_output_folder(root: Path, out: Path) -> None:
    """A batch deletes results that are out of date, so it takes over no folder of anyone else's."""
    if out.is_file():
        raise InputError(f"{out}: this is a file. Name a folder for the results.")
    if root.resolve() == out.resolve() or root.resolve().is_relative_to(
        (out / RUNS_FOLDER).resolve()
    ):
        raise InputError(f"{out}: the runs are in this folder. Give the results one of their own.")
    if read_manifest(out) is None:
        for name in (FACTORS, RUNS, REPORT, RUNS_FOLDER):
            if (out / name).exists():
                raise InputError(
                    f"{out / name}: not written by `pems batch`, which would replace it. "
                    "Choose another output folder."
                )


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Two batches in one folder would mix their settings, and delete each other's results."""
    with ExitStack() as stack:
        # Some shared disks have no locks, and one that cannot be written is reported later.
        with suppress(OSError, sqlite3.Error):
            out.mkdir(parents=True, exist_ok=True)
            if (lock := take_lock(out / _LOCK)) is None:
                raise InputError(
                    f"{out}: another batch is writing to this folder. Wait for it to finish, or "
                    "choose another output folder."
                )
            stack.callback(lock.close)
        yield


def fingerprint(inputs: Iterable[Path], settings: Mapping[str, Any]) -> str:
    """Of all that a result depends on. Contents count, since copying changes or keeps dates."""
    contents = [(path.name, file_sha256(path)) for path in inputs]
    return conditions(settings) + digest(contents)


def conditions(settings: Mapping[str, Any]) -> str:
    """The start of a fingerprint, which can be checked without the run's files."""
    return digest([__version__, settings])[:16]


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def write_stamp(folder: Path, mark: str) -> None:
    """Written last, so results without a whole stamp are never trusted."""
    stamp = {"format": BATCH_FORMAT, "fingerprint": mark}
    (folder / STAMP).write_text(json.dumps(stamp) + "\n", encoding="utf-8")


def stamped_runs(out: Path) -> dict[str, str]:
    """The fingerprint of each run that has whole results."""
    top = out / RUNS_FOLDER
    stamps = {file.parent: _read_json(file).get("fingerprint") for file in top.rglob(STAMP)}
    return {
        folder.relative_to(top).as_posix(): mark
        for folder, mark in stamps.items()
        if isinstance(mark, str) and all((folder / name).is_file() for name in _RUN_FILES)
    }


def is_current(folder: Path, mark: str, *, report: bool) -> bool:
    needed = (*_RUN_FILES, REPORT) if report else _RUN_FILES
    return _read_json(folder / STAMP).get("fingerprint") == mark and all(
        (folder / name).is_file() for name in needed
    )


def remove_other_results(out: Path, keep: Collection[str]) -> int:
    """Delete the result files of every run not named, and no other file. Returns how many runs."""
    top, removed = out / RUNS_FOLDER, 0
    in_any_case = {name.casefold(): top / name for name in keep}
    for name, folders, files in os.walk(top, topdown=False):
        folder = Path(name)
        for entry in folders:
            if entry.startswith(".writing-"):  # left by a worker that was killed
                shutil.rmtree(folder / entry, ignore_errors=True)
        relative = folder.relative_to(top)
        if relative.as_posix() in keep or any(part.startswith(".") for part in relative.parts):
            continue
        # On a disk that ignores case, a run that was renamed so keeps its old folder.
        kept = in_any_case.get(relative.as_posix().casefold())
        if kept and kept.exists() and folder.samefile(kept):
            continue
        removed += STAMP in files
        for file in (STAMP, *_RUN_FILES, *_OPTIONAL_RUN_FILES):
            if file in files:
                (folder / file).unlink()
        with suppress(OSError):
            folder.rmdir()
    return removed


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
