"""Runs that cannot be reached, as when a network folder is offline, told from deleted ones."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath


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
        return not all(os.access(file, os.R_OK) for file in named_inputs(path))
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
        if _is_dead_link(path) or (path.is_dir() and not any(path.iterdir())):
            return True
    return _is_dead_link(path / "run.toml")


def _is_dead_link(path: Path) -> bool:
    return os.path.lexists(path) and not os.access(path, os.R_OK)
