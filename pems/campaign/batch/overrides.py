"""Settings that a batch lays over every run's own."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pems.config.settings import merge_settings, parse_settings, read_toml
from pems.model.errors import InputError

_OF_ONE_RUN = ("simulated", "stream", "instrument", "check")


def read_overrides(path: Path | None, assignments: Iterable[str]) -> dict[str, Any]:
    """A TOML file, then assignments such as `machine.volumetric_efficiency=0.9`."""
    settings = read_toml(path) if path else {}
    if path:
        check_overrides(settings, path)
    for assignment in assignments:
        settings = merge_settings(settings, _parse_assignment(assignment))
    return settings


def plain_values(settings: Any) -> Any:
    """With Python's numbers for NumPy's, which a sweep over `np.arange` gives and JSON refuses."""
    if isinstance(settings, Mapping):
        return {key: plain_values(value) for key, value in settings.items()}
    if isinstance(settings, list | tuple):
        return [plain_values(value) for value in settings]
    return settings.tolist() if hasattr(settings, "tolist") else settings


def check_overrides(settings: Mapping[str, Any], source: Path) -> None:
    """Once for the batch, so that one mistake does not break every run."""
    for key in _OF_ONE_RUN:
        if key in settings:
            raise InputError(f"{source}: {key!r} describes one run. Put it in that run's run.toml.")
    parse_settings(settings, source)


def _parse_assignment(assignment: str) -> dict[str, Any]:
    key, _, text = (part.strip() for part in assignment.partition("="))
    if not key or not text:
        raise InputError(
            f"--set {assignment!r}: not a setting and its value. Write it like "
            "machine.volumetric_efficiency=0.9."
        )
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text  # a shell takes the quotes off text
    *tables, name = key.split(".")
    setting = {name: value}
    for table in reversed(tables):
        setting = {table: setting}
    return setting
