"""What machines are grouped by: type, power band, standard and identity, however spelt."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pems.model.arrays import Floats
from pems.model.errors import InputError, suggest
from pems.model.units import scales_to
from pems.vocabulary.labels import folded
from pems.vocabulary.machine_types import usual_type
from pems.vocabulary.stages import parse_stage

GROUP_COLUMNS = ("type", "power_band", "standard", "machine_id")
POWER_BANDS = ("0-37", "37-75", "75-130", "130+")  # kW; each includes its lower edge
_BAND_EDGES_KW = (37, 75, 130)

_COLUMN_SPELLINGS = {"machine": "machine_id", "band": "power_band", "stage": "standard"}
_BAND_SPELLINGS = {
    **{band: band for band in POWER_BANDS},
    **dict.fromkeys(("<37", "18-37", "19-37", "p<37", "pmax<37", "37以下"), "0-37"),
    **{f"{p}{sign}130": "130+" for p in ("", "p", "pmax") for sign in (">", ">=", "≥")},
    **dict.fromkeys(("130-560", "130以上"), "130+"),
}

_RANGES: dict[str, Callable[..., tuple[float, float]]] = {
    "N-N": lambda low, high: (low, high),
    "(?:p|pmax)?(?:≤|<=?|under|below|upto)N": lambda high: (0, high),
    "N以下": lambda high: (0, high),
    "(?:p|pmax)?(?:≥|>=?|over|above)N": lambda low: (low, math.inf),
    r"N(?:\+|及?以上|andover|ormore)": lambda low: (low, math.inf),
    "N": lambda only: (only, only),
}


def power_band(rated_power_kw: float | None) -> str | None:
    if rated_power_kw is None:
        return None
    return POWER_BANDS[bisect_right(_BAND_EDGES_KW, rated_power_kw)]


def power_bands(rated_power_kw: Floats) -> NDArray[np.object_]:
    """`power_band` for many machines; NaN has None."""
    places = np.searchsorted(_BAND_EDGES_KW, rated_power_kw, "right")
    return np.array([*POWER_BANDS, None], object)[np.where(np.isnan(rated_power_kw), -1, places)]


def group_column(word: str, choices: tuple[str, ...] = GROUP_COLUMNS) -> str:
    name = folded(word).replace("-", "_").replace(" ", "_")
    name = _COLUMN_SPELLINGS.get(name, name)
    if name not in choices:
        raise InputError(f"{word!r} is not a column to use here. {suggest(name, choices)}")
    return name


def group_columns(words: str | Sequence[str]) -> list[str]:
    """From a list, or from names joined by commas."""
    names = words.split(",") if isinstance(words, str) else words
    return list(dict.fromkeys(group_column(name) for name in names if name.strip()))


def usual_spelling(column: str, text: str) -> str:
    """A value of a grouping column in the form used for matching; unknown ones only folded."""
    word = folded(text)
    if column == "type":
        return usual_type(text)
    if column == "power_band":
        compact = _compact_range(word)
        return _BAND_SPELLINGS.get(compact, word)
    if column == "standard":
        return parse_stage(text) or word.rstrip(".。")
    return word


def power_range(text: str, *, single: bool = False) -> tuple[float, float] | None:
    """The edges in kW of '56-75', '75≤P<130', '<37', '130+' or '100-175 hp'.

    With `single`, one figure is a range too.
    """
    word = folded(text[:60])
    unit = re.search(r"(?<![a-z])(?:hp|ps)\b|马力", word)
    scale = scales_to("kW")[unit[0]] if unit else 1.0
    word = _compact_range(re.sub(r"(?<![a-z])(?:hp|ps)\b|马力|千瓦", "", word))
    for pattern, edges in _RANGES.items():
        if found := re.fullmatch(pattern.replace("N", r"(\d{1,4}(?:\.\d+)?)"), word):
            low, high = edges(*map(float, found.groups()))
            return (low * scale, high * scale) if low < high + single else None
    return None


def band_of_range(text: str) -> str | None:
    """The band that holds all of a range such as '56-75' or '75≤p<130'."""
    edges = power_range(text)
    if not edges or (band := power_band(edges[0])) != power_band(edges[1] - 1):
        return None
    return band


def _compact_range(word: str) -> str:
    word = re.sub(r"\s|kw|^'", "", word)
    return re.sub(r"[–—−~至]|(?<=\d)to|(?<=\d)(?:≤|<=?)(?:p(?:max)?)?(?:≤|<=?)", "-", word)
