"""What laboratory commands share: checks of their options, and the end of each result."""

import math
from collections.abc import Iterable
from pathlib import Path
from statistics import median_low
from typing import Any

from pems.model.arrays import Bools, Floats
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.model.version import __version__
from pems.tables.hashing import file_sha256
from pems.vocabulary.labels import key


def check_range(what: str, value: float | None, low: float, high: float, unit: str = "") -> None:
    """Refuse a given number outside `low` to `high`; such numbers are usually in another unit."""
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        span = f"{low:,.12g} to {high:,.12g} {unit}".strip()
        raise InputError(f"{what} is {value:g}, outside {span}. Check the number and its unit.")


def too_low_for_a_result(pollutant: str, values: Floats) -> Bools:
    """Zeros, and figures far below their fellows, such as the 0.001 typed where 0 is refused.

    The shares are ours. Other pollutants than NOx may be near their detection limit, and vary more.
    """
    measured = values[values > 0].tolist()
    usual = median_low(measured) if measured else 0
    return values <= (max(usual / 10, 0.001) if pollutant == "NOx" else usual / 100)


def is_stuck(values: Floats, least_steps: int) -> bool:
    """Whether all are one figure, of so many steps of its last digit that no test repeats it."""
    digits = f"{values[0]:.5e}".partition("e")[0].replace(".", "").rstrip("0")
    return bool((values == values[0]).all()) and int(digits or 0) >= least_steps


def choose(what: str, word: str, choices: Iterable[str]) -> str:
    """The choice that `word` spells, in any case and with any punctuation."""
    options = list(choices)
    for option in options:
        if key(option) == key(word):
            return option
    raise InputError(f"{word!r} is not a known {what}. {suggest(word, options)}")


def closing_fields(
    notes: Notes, inputs: Iterable[Path] = (), unverified: Iterable[str] = ()
) -> dict[str, Any]:
    """What every laboratory result ends with. `unverified` names the recalled figures it used."""
    return {
        "unverified": list(unverified),
        **notes.as_dict(),
        "provenance": {
            "version": __version__,
            "inputs": {str(p): file_sha256(p) for p in inputs},
        },
    }
