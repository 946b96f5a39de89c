"""Runs that cannot be reached, as when a network folder is offline, told from deleted ones."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from pems.readers.folder import SETTINGS_FILE, in_any_case
from pems.tables.parts import parts_in


def out_of_reach(root: Path, runs: Mapping[str, Path], with_results: Iterable[str]) -> list[str]:
    """Those of the runs `with_results` that may well come back."""
    return [
        name
        for name in with_results
        if (_lacks_an_input(runs[name]) if name in runs else _behind_a_dead_end(root, name))
    ]


def _lacks_an_input(path: Path) -> bool:
    if not path.is_dir():
        return not os.access(path, os.R_OK)
    from pems.readers.run import named_inputs  # slow to import, and Parquet runs do without

    try:
        if _is_dead_link(in_any_case(path, SETTINGS_FILE)):
            return True
        files = named_inputs(path)
        files += [part for file in files if file.is_dir() for part in parts_in(file)]
        return not all(os.access(file, os.R_OK) for file in files)
    except OSError:
        return True
    except ValueError:  # its settings are wrong, which processing says
        return False


def _behind_a_dead_end(root: Path, name: str) -> bool:
    """A link that leads nowhere, or an empty folder, which is how an unmounted disk looks."""
    path = root
    for part in PurePosixPath(name).parts:
        path /= part
        if not os.path.lexists(path):
            return _is_dead_link(path.with_name(f"{part}.parquet"))
        if _is_dead_link(path) or _is_empty_folder(path):
            return True
    return _is_dead_link(path / SETTINGS_FILE)


def _is_empty_folder(path: Path) -> bool:
    """A file manager may leave a hidden file in it."""
    return path.is_dir() and all(entry.name.startswith(".") for entry in path.iterdir())


def _is_dead_link(path: Path) -> bool:
    return os.path.lexists(path) and not os.access(path, os.R_OK)
