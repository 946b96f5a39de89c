"""Whether a batch's results are still those of its runs."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from pems.campaign.batch import store
from pems.campaign.batch.discover import find_runs
from pems.campaign.batch.reach import out_of_reach
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.version import __version__
from pems.model.wording import some


def warn_if_stale(
    out: Path, manifest: Mapping[str, Any], known: Collection[str], notes: Notes
) -> None:
    """`known` are the runs in the results. Runs that are out of reach say nothing either way."""
    if manifest.get("version") != __version__:
        text = f"These results are from pems {manifest.get('version')}. Run `pems batch` again."
        notes.warn("results_of_other_version", text, version=manifest.get("version"))
        return
    try:
        root = Path(manifest["runs_folder"])
        runs = find_runs(root, Notes())
    except (InputError, OSError, KeyError):
        return
    stamps, settings = store.stamped_runs(out), manifest.get("settings") or {}
    differences = {
        "changed": [
            name
            for name, path in runs.items()
            if name in stamps
            and _changed(path, store.run_folder(out, name), stamps[name], settings)
        ],
        "new": [name for name in runs if name not in known],
        "gone": [name for name in known if name not in runs],
    }
    suspects = stamps.keys() & {*differences["changed"], *differences["gone"]}
    away = set(out_of_reach(root, runs, suspects))
    differences = {how: [n for n in names if n not in away] for how, names in differences.items()}
    if told := [f"{how}: {some(names)}" for how, names in differences.items() if names]:
        notes.warn(
            "results_out_of_date",
            f"The batch's results are older than its runs ({'; '.join(told)}). Run `pems batch` "
            "again.",
            runs=differences,
        )


def _changed(run: Path, results: Path, stamp: str, settings: Mapping[str, Any]) -> bool:
    """Only a run that was touched since is read, so that a large campaign opens quickly."""
    from pems.readers.run import input_files  # slow to import

    try:
        files, done = input_files(run), (results / store.STAMP).stat().st_mtime
        states = [path.stat() for path in (run, *files)]
        touched = any(max(state.st_mtime, state.st_ctime) >= done for state in states)
        return touched and store.fingerprint(files, settings) != stamp
    except (InputError, OSError):
        return True
