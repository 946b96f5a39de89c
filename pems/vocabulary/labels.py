"""Headers as text: their names, their units, and when two of them are the same."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

from pems.model.units import conversion, is_unit, spelling

_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_AS_R_WRITES = re.compile(r"(.*?\w)\.{2,3}(\w+(?:\.\w+)?)\.")  # 'Fuel..g.s.' was 'Fuel (g/s)'
_MOMENTS = ("time", "start", "end", "date")
_NO_LETTER = re.compile(r"[\W_]+")
_LONGEST_HEADER = 300
NO_UNIT = re.compile(r"[-–—/]*|(?i:units?|单位):?")
# As a word, or run together with its unit as in 'HoursPerYear'.
_PER = re.compile(r"(?<![a-z])per(?![a-z])|per(?=k[gmnw]|m3|min|mol|year|yr|h$|hour|hr|s$|sec)")


def _garbled_signs() -> dict[str, str]:
    """What each unit sign turns into when one program saves it and another misreads it."""
    forms = {}
    for sign in "°º²³µμ·×℃℉₂₃ₓ\ufffd":
        for page in ("cp1252", "latin-1", "cp1251", "cp437", "mac-roman", "gbk", "cp932", "cp949"):
            once = sign.encode().decode(page, "replace")
            forms[once] = forms[once.encode().decode(page, "replace")] = sign
    for page in ("gbk", "cp932", "cp949"):
        forms["℃".encode(page).decode("cp1252", "replace")] = "℃"
    return {form: sign for form, sign in forms.items() if form.strip("\ufffd")}


@cache
def _sign_repair() -> Callable[[str], str]:
    forms = _garbled_signs()
    either = "|".join(map(re.escape, sorted(forms, key=len, reverse=True)))
    # Some forms are real Chinese characters, so they count only beside Latin letters or brackets.
    beside = re.compile(rf"(?:^|(?<=[ -~]))(?:{either})(?=[ -~]|$)")
    return lambda text: beside.sub(lambda match: forms[match[0]], text)


def plain(text: str) -> str:
    """Without full-width forms, subscripts, garbled or invisible signs, and doubled spaces."""
    return _normalised(text if text.isascii() else _sign_repair()(text))


def _normalised(text: str) -> str:
    if text.isascii():
        return " ".join(text.split())
    text = unicodedata.normalize("NFKC", text).replace("【", "[").replace("】", "]")
    return " ".join(re.sub("[\u200b-\u200f\ufeff]", "", text).split())


def folded(text: str) -> str:
    """Without the differences of case, width and spacing that typing brings."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@lru_cache(maxsize=65_536)
def key(text: str) -> str:
    """One spelling for 'NOx (g/kWh)', 'NOx [g/kW·h]' and 'nox_g_per_kwh'."""
    text = _normalised(text).casefold().replace("%", " pct ").replace("μ", "u")
    return _NO_LETTER.sub("", _PER.sub("", text) if "per" in text else text)


def split_unit(header: str) -> tuple[str, str]:
    """Name and unit of 'CO2 (%)', 'CO2/%', 'n in rpm' or 'co2_pct'; the unit may be ''."""
    text = plain(header[:_LONGEST_HEADER])
    if match := _BRACKETED.fullmatch(text):
        return match[1].rstrip(" /"), (match[2] or match[3] or "").strip()
    if (match := _AS_R_WRITES.fullmatch(text)) and is_unit(unit := match[2].replace(".", "/")):
        return match[1], unit
    for gap in re.finditer(r"(?i) in |[ _/,.-]+|(?=[%°]|ppm)|(?<=[\u4e00-\u9fff])(?=[a-z])", text):
        if gap.start() and is_unit(text[gap.end() :]):
            if re.search(r"(?i)[ _]per$", text[: gap.start()]) or (
                gap[0] == "/" and is_unit(re.split("[ _]", text[: gap.start()])[-1])
            ):
                break  # only the tail of a unit that is not known
            return text[: gap.start()], text[gap.end() :]
    return text, ""


def bare_unit(unit: str) -> str:
    return re.sub(r"^[\[(](.*)[\])]$", r"\1", plain(unit))


def with_unit(header: str, unit: str) -> str:
    """The header with a unit from elsewhere in square brackets, unless it has its own."""
    unit = bare_unit(unit)
    has_own = plain(header).endswith((")", "]")) and is_unit(split_unit(header)[1])
    if not header or has_own or NO_UNIT.fullmatch(unit):
        return header
    return header if conversion(unit, unit_of(header)) == (1, 0) else f"{header} [{unit}]"


def unit_of(header: str) -> str:
    unit = split_unit(header)[1]
    return unit or (header if is_unit(header) else "")


def is_named(header: str, name: str) -> bool:
    """Whether `header` is `name` with a remark or a unit that does not change its meaning."""
    stem, unit = split_unit(header)
    own_stem, own = split_unit(name)
    if own and key(stem) == key(own_stem):
        return spelling(unit) == spelling(own)
    if key(stem) != key(name):
        return False
    if own := unit_of(name):
        return conversion(unit, own) == (1, 0) or not (
            is_unit(unit) or re.search(r"[\d万千]", unit)
        )
    if re.search(r"\d\d\d|[万千]", unit):  # a multiplier
        return False
    return key(name) in _MOMENTS or not is_unit(unit) or (spelling(unit) == "h" and "hour" in name)


def columns_named(headers: Sequence[str], names: Sequence[str]) -> list[int]:
    """The columns under any of these names, those of earlier names first.

    Case, spaces, punctuation and full-width forms do not matter, so 'Distance (km)' is
    `distance_km`. Failing that, a header may carry a remark. One with another unit never matches.
    """
    keys, places = [key(header) for header in headers], range(len(headers))
    found: list[int] = []
    for name in names:
        found += [place for place in places if headers[place] == name]
        found += [place for place in places if key(name) and keys[place] == key(name)]
    found = found or [place for name in names for place in places if is_named(headers[place], name)]
    return list(dict.fromkeys(found))
