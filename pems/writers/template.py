"""The commented `run.toml` that `pems init` writes."""

from importlib.resources import files
from pathlib import Path

import tomli_w

from pems.model.errors import InputError
from pems.readers.can.kinds import kind_of_log
from pems.readers.folder import SETTINGS_FILE
from pems.tables import packed
from pems.tables.parts import is_folder_of_parts
from pems.writers.atomic import staged

_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".parquet", ".lvm")
_LOG_SUFFIXES = (".log", ".asc", ".blf", ".trc", ".mf4", ".mdf", ".dat", ".txt")
_NOT_STREAMS = ("marks", "marks-auto", "filters", "factors", "seconds")
_EXAMPLE_STREAMS = '# [[stream]]\n# file = "engine.csv"\n\n# [[stream]]\n# file = "gas.csv"\n'


def _holds_data(file: Path) -> bool:
    """Notes and program logs end as recordings do, so those files must show what they are."""
    if file.is_dir():
        return is_folder_of_parts(file)
    if file.suffix.lower() in packed.SUFFIXES:  # unless it is a copy of a file beside it
        return file.stem.lower().endswith((".csv", ".tsv")) and not file.with_suffix("").exists()
    if file.suffix.lower() not in _LOG_SUFFIXES:
        return file.suffix.lower() in _DATA_SUFFIXES
    try:
        with file.open("rb") as opened:
            return b"TOA5" in opened.read(10) or kind_of_log(file) is not None
    except OSError:  # a logger may hold it open
        return False


def write_template(folder: Path) -> Path:
    target = folder / SETTINGS_FILE
    if target.exists():
        raise InputError(f"{target}: already there. Edit it, or choose another folder.")
    names = sorted(
        file.name
        for file in (folder.iterdir() if folder.is_dir() else ())
        if _holds_data(file)
        and file.name.lower().partition(".")[0] not in _NOT_STREAMS
        and not file.name.startswith(("~$", "."))  # Excel's lock files, and hidden ones
    )
    streams = "\n".join(f"[[stream]]\n{tomli_w.dumps({'file': name})}" for name in names)
    template = files("pems.writers").joinpath("run_template.toml").read_text(encoding="utf-8")
    with staged(folder) as scratch:
        text = template.replace("# STREAMS\n", streams or _EXAMPLE_STREAMS)
        (scratch / target.name).write_text(text, encoding="utf-8")
    return target
