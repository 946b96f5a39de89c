"""Fuels, as fleet lists name them."""

import re
from functools import lru_cache

from pems.vocabulary.labels import folded

DIESEL, ELECTRIC = "diesel", "electric"

# The first that a text names counts: a diesel-electric drive burns diesel.
_FUELS = {
    "dual fuel": r"dual\W?fuel|bi\W?fuel|双燃料",
    DIESEL: r"(?:bio)?diesel|dsl|derv|ulsd|hvo\d*|gtl|gas\W?oil|gazole|gas[oó]leo|gasolio|gnr"
    r"|en ?590|柴油",
    "gasoline": r"gasoline|petrol|benzin|essence|gasolina|unleaded|[24]\W?str(?:oke)?|汽油",
    "lpg": r"lpg?|propane|autogas|treibgas|gpl|液化石油气|液化气",
    "natural gas": r"[lc]ng|natural gas|methane|biogas|erdgas|天然气|燃气",
    "hydrogen": r"hydrogen|氢(?:燃料|能|气)",
    "methanol": r"m?ethanol|甲醇",
    "hybrid": r"hybrid|混合动力|混动",
    ELECTRIC: r"electric(?:al|ity)?|battery|bev|ev|li\W?ion|lithium|fuel cell|elektr(?:o|isch)"
    r"|[ée]lectrique|el[ée]ctrico|纯电动?|电动|电力|蓄?电池|电瓶|锂电|新能源",
}
_PATTERNS = {fuel: re.compile(rf"(?<![a-z])(?:{words})(?![a-z])") for fuel, words in _FUELS.items()}
# A quick first test, for a whole column.
OTHER_FUELS = "(?i)" + "|".join(words for fuel, words in _FUELS.items() if fuel != DIESEL)
_DIESEL_CODE = re.compile(r"d|[br]\d{1,3}|-?\d\d?[#号]")
_UNKNOWN = re.compile(r"\W*|unknown|n/?a|未知|不详")


@lru_cache(maxsize=65_536)
def fuel_named(text: str) -> str | None:
    """The fuel named anywhere in the text, such as 'lpg' for 'Propane forklift'."""
    words = folded(text[:200])
    return next((fuel for fuel, pattern in _PATTERNS.items() if pattern.search(words)), None)


def is_fuel(text: str) -> bool:
    """Whether the text is the name of a fuel and little else."""
    if (fuel := fuel_named(text)) is None:
        return False
    rest = _PATTERNS[fuel].sub("", folded(text))
    return not re.sub(r"powered|engine|fuel|drive|plug|in|动力|驱动|[\W_]", "", rest)


def usual_fuel(text: str) -> str | None:
    """A cell of a column of fuels. An unknown word stays, so that it is never taken for diesel."""
    word = folded(text)
    if _UNKNOWN.fullmatch(word):
        return None
    if _DIESEL_CODE.fullmatch(word):
        return DIESEL
    return ELECTRIC if word == "电" else fuel_named(text) or word
