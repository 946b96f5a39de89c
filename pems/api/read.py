"""`pems.read`: a recording as a DataFrame in standard channels."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pems.model.errors import InputError, suggest
from pems.model.run import Run
from pems.readers.run import input_files, read_run

if TYPE_CHECKING:
    import pandas as pd


def read(
    path: "str | os.PathLike[str] | pd.DataFrame",
    *,
    settings: Mapping[str, Any] | None = None,
    stream: str | None = None,
) -> "pd.DataFrame":
    """Read a recording into standard channels and units, neither cleaned nor aligned.

    Args:
        path: A data file, a run folder, a Parquet run, or a DataFrame with headers of its own.
        settings: Has the shape of `run.toml`, and overrides it.
        stream: The one recorder to read from a run. Without it, all stand side by side.

    Returns:
        A frame with `time`, a column for each channel (its name gives its unit), and any `mode`
        and `status`. `time` is in seconds if the file has no dates. `attrs` holds the
        `assumptions`, `warnings`, `remarks` and `notes`, and the `settings` that `pems.process`
        and `pems.steps` go on with.

    Source:
        The rules in the manual's Reading your files.

    Examples:
        >>> frame = pems.read("sample_runs/simulated-3", stream="engine")
        >>> list(frame.columns[:3])
        ['time', 'rpm', 'map_kpa']
    """
    from pems.readers.frames import frame_of_run

    run = load_run(path, settings)
    if stream is not None:
        chosen = [one for one in run.streams if one.name == stream]
        if not chosen:
            names = (one.name for one in run.streams)
            raise InputError(f"{run.name}: no stream is {stream!r}. {suggest(stream, names)}")
        run = replace(run, streams=chosen)
    return frame_of_run(run)


def load_run(source: Any, settings: Mapping[str, Any] | None) -> Run:
    """From a path, or from frames."""
    if isinstance(source, str | os.PathLike):
        return read_run(Path(source), settings)
    from pems.readers.frames import run_of_frames  # pandas loads only for those who use it

    return run_of_frames(source, settings)


def inputs_of(source: Any) -> list[Path]:
    """The files that saving a result must not replace."""
    return input_files(Path(source)) if isinstance(source, str | os.PathLike) else []
