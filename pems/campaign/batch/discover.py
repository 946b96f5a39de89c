"""Find the runs below a folder."""

import os
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pems.campaign.batch.store import MANIFEST
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.wording import some
from pems.readers.folder import SETTINGS_FILE
from pems.tables.parts import is_folder_of_parts, parts_in

_DATA_SUFFIXES = (".csv", ".xlsx", ".xls", ".sqlite")


def find_runs(root: Path, notes: Notes) -> dict[str, Path]:
    """Run folders and Parquet runs by name, which is their path from `root` without `.parquet`.

    Hidden entries and the results of a batch are not searched.
    """
    if not root.is_dir():
        raise InputError(f"{root}: no such folder. Name the folder that holds the runs.")
    runs: list[Path] = []
    passed_over: list[Path] = []
    seen: set[Path] = set()
    run_folders: set[Path] = set()
    for name, folders, files in os.walk(root, onerror=_refuse, followlinks=True):
        folder = Path(name)
        if folder.resolve() in seen or (MANIFEST in files and folder != root):
            folders.clear()
            continue
        seen.add(folder.resolve())
        folders[:] = sorted(entry for entry in folders if not entry.startswith("."))
        paths = [folder / file for file in sorted(files) if not file.startswith(".")]
        if _is_partitioned_run(folder):
            runs.append(folder)
            folders.clear()
            continue
        if SETTINGS_FILE in map(str.lower, files):
            runs.append(folder)
            run_folders.add(folder)
        in_run = not run_folders.isdisjoint((folder, *folder.parents))
        for path in paths:
            if path.suffix.lower() == ".parquet":
                kind = _parquet_kind(path)
                if kind == "run" or (kind == "damaged" and not in_run):
                    runs.append(path)
                elif kind == "data" and not in_run:
                    passed_over.append(path)
        has_data = any(path.suffix.lower() in _DATA_SUFFIXES for path in paths)
        if has_data and not (in_run or folder == root or "summary.json" in files):
            passed_over.append(folder)
    if not runs:
        raise InputError(
            f"{root}: no runs here. A run is a folder with run.toml (see `pems init`) or a "
            "Parquet file from `pems export`."
        )
    if passed_over:
        names = [path.relative_to(root).as_posix() for path in passed_over]
        notes.warn(
            "data_passed_over",
            f"Data with no run.toml were skipped: {some(names)}.",
            paths=names,
        )
    return _by_name(root, runs)


def _is_partitioned_run(folder: Path) -> bool:
    """One Parquet run that another program cut into parts, each with the run's metadata."""
    try:
        if (folder / SETTINGS_FILE).exists() or not is_folder_of_parts(folder):
            return False
        manifests = {
            (pq.read_metadata(p).metadata or {}).get(b"pems.run") for p in parts_in(folder)
        }
    except InputError:
        return False
    except (pa.ArrowException, OSError):
        return True  # with a damaged part, which processing names
    return len(manifests) == 1 and None not in manifests


def _parquet_kind(path: Path) -> str:
    try:
        keys = pq.read_metadata(path).metadata or {}
    except (pa.ArrowException, OSError):
        return "damaged"  # Most likely a run whose copy was cut short, so it must be named.
    if b"pems.run" in keys:
        return "run"
    return "result" if any(key.startswith(b"pems.") for key in keys) else "data"


def _by_name(root: Path, runs: list[Path]) -> dict[str, Path]:
    full = {run: run.relative_to(root).as_posix() for run in runs}
    if root in full:
        full[root] = root.resolve().name
    short = {
        run: name.removesuffix(run.suffix) if run.suffix.lower() == ".parquet" else name
        for run, name in full.items()
    }
    # Folded, since results may be written to a disk that ignores case.
    uses = Counter(name.casefold() for name in short.values())
    named: dict[str, Path] = {}
    taken: set[str] = set()
    for run in runs:
        name = short[run] if uses[short[run].casefold()] == 1 else full[run]
        while name.casefold() in taken:
            name += "+"
        taken.add(name.casefold())
        named[name] = run
    return dict(sorted(named.items()))


def _refuse(error: OSError) -> None:
    raise InputError(
        f"{error.filename}: cannot be searched for runs ({error.strerror}). Allow it to be read, "
        "or move it out of the folder."
    )
