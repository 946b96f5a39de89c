"""`pems.inspect`: how a data file is understood, before anything is computed from it."""

import os
from pathlib import Path
from typing import Any

from pems.config.settings import parse_settings, read_toml
from pems.model.sections.stream import StreamSettings
from pems.model.settings import Settings
from pems.readers.folder import SETTINGS_FILE
from pems.readers.recording.description import describe


def inspect(path: str | os.PathLike[str], *, sheet: str | None = None) -> dict[str, Any]:
    """Describe how a data file is understood. A `run.toml` beside it is taken into account.

    Args:
        path: A text file, a workbook, a Parquet file, a CAN log or an MDF file.
        sheet: The sheet of a workbook. Without it, the likeliest is read.

    Returns:
        What `pems inspect --json` prints: each column with its channel, unit and range. `problems`
        lists what would stop processing. Only a file that is no table raises `pems.InputError`.

    Source:
        The rules in the manual's Reading your files.

    Examples:
        >>> pems.inspect("sample_runs/simulated-3/gas.csv")["problems"]
        []
    """
    file = Path(path)
    source = file.parent / SETTINGS_FILE
    given = read_toml(source) if source.is_file() else {}
    settings = parse_settings(given, source) if given else Settings()
    listed = (
        stream
        for stream in settings.stream
        if (file.parent / stream.file).resolve() == file.resolve() and sheet in (None, stream.sheet)
    )
    return describe(
        file, next(listed, StreamSettings(file=file.name, sheet=sheet)), settings, given
    )
