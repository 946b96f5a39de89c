"""`pems.inspect`: how a data file is understood, before anything is computed from it."""

import os
from pathlib import Path
from typing import Any

from pems.config.settings import parse_settings, read_toml
from pems.model.settings import Settings
from pems.model.stream_settings import StreamSettings
from pems.readers.folder import SETTINGS_FILE
from pems.readers.recording.description import describe


def inspect(path: str | os.PathLike[str], *, sheet: str | None = None) -> dict[str, Any]:
    """What `pems inspect --json` prints. A `run.toml` beside the file is taken into account.

    What would keep the file from being processed is listed under `problems`. Only a file that
    is no table at all raises `pems.InputError`.
    """
    file = Path(path)
    source = file.parent / SETTINGS_FILE
    settings = parse_settings(read_toml(source), source) if source.is_file() else Settings()
    listed = (
        stream
        for stream in settings.stream
        if (file.parent / stream.file).resolve() == file.resolve() and sheet in (None, stream.sheet)
    )
    return describe(file, next(listed, StreamSettings(file=file.name, sheet=sheet)), settings)
