"""What machines are grouped by: type, power band, standard and identity, however spelt."""

import re
from bisect import bisect_right
from collections.abc import Sequence

from pems.model.errors import InputError, suggest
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


def power_band(rated_power_kw: float | None) -> str | None:
    if rated_power_kw is None:
        return None
    return POWER_BANDS[bisect_right(_BAND_EDGES_KW, rated_power_kw)]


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


def band_of_range(text: str) -> str | None:
    """The band that holds all of a range such as '56-75' or '75≤p<130'."""
    found = re.fullmatch(r"(\d{1,4})-(\d{1,4})", _compact_range(text))
    if not found or (band := power_band(int(found[1]))) != power_band(int(found[2]) - 1):
        return None
    return band


def _compact_range(word: str) -> str:
    return re.sub(r"[–—−~]|to|(?:≤|<=?)p(?:max)?(?:≤|<=?)", "-", re.sub(r"\s|kw|^'", "", word))
