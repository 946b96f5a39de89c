"""Column headers to standard channels."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from pems.model.channels import CHANNELS
from pems.model.units import VolumeState, conversion, is_unit, volume_state
from pems.vocabulary.aliases import (
    ABOUT_A_GAS,
    BESIDE_A_SIDE,
    HEADERS,
    J1939_SIGNALS,
    NEED_A_UNIT,
    SIDES,
    STEMS_THAT_NEED_A_UNIT,
    VAGUE,
)
from pems.vocabulary.labels import key, plain, split_unit

_NOT_MEASUREMENTS = ("time", "date", "mode", "status", "ignore")
TARGETS = (*_NOT_MEASUREMENTS, *CHANNELS)

_WORD = r"(?i)(?<![a-z])(?:{})(?![a-z])"
_GAUGE = re.compile(
    _WORD.format("gauge|gage|rel|relative") + r"|表压|(?<=psi|bar|kpa) ?(?:g\b|\(g\))"
)
_ABSOLUTE = re.compile(_WORD.format("abs|absolute") + r"|绝压|(?<=psi|bar|kpa) ?(?:a\b|\(a\))")
_WET, _DRY = (
    re.compile(_WORD.format(en) + f"|{zh}") for en, zh in (("wet", "湿基"), ("dry", "干基"))
)
_HC_UNIT = re.compile(r"(?i)(?<=ppm)[ _]?(c[136]?|c3h8|c6h14|hexane|propane|carbon)(?![a-z\d])")
_SPN = re.compile(r"(?i)(?<![a-z])spn[ _:#-]*(\d+)")
_PATH = re.compile(r"(?=[A-Za-z])(?:\w+(?:\.|::|\\))+(?=[A-Za-z])")  # as in CAN1.EEC1.EngineSpeed
# Any other way to put a message's short name, or a number, before a signal's name.
_MESSAGE = re.compile(r"(?:.*\b[A-Z][A-Z\d]{2,7} ?[.:/] ?|\d+ ?[-:] ?|(?i:can\d*_[a-z\d]+_))")
_UNIT_FIRST = re.compile(r"(?:\[([^]]+)\]|\(([^)]+)\)|(%|[^ _]+(?=[ _])))[ _]*(.+)")
_J1939_SHORT = (("engine", "eng"), ("pressure", "press"), ("temperature", "temp"))
_TIME_WORD = re.compile(_WORD.format("time|timestamps?|zeit|ts") + r"|^t[_.\d]|时间")
_NO_CLOCK = re.compile(r"(?i)run|idle|since|total|delay|response|trip|累计")
_ANY_SCRIPT = r"(?i)(?:(?<![a-z])|(?![a-z]))(?:{})(?:(?![a-z])|(?<![a-z]))"  # Chinese has no gaps
_SIDES = {ending: re.compile(_ANY_SCRIPT.format(words)) for ending, words in SIDES.items()}
_COPY_NUMBER = re.compile(
    r"(?:(?<=[])])|(?<=[a-zA-Z]{3}))\.\d$"
)  # pandas numbers a repeated header
_GAS_WORD = re.compile(r"(?<![a-zA-Z])(NO|(?i:nox|no2|co2|co|t?hc|o2|nh3|n2o|ch4))(?![a-zA-Z\d])")
_LOOK_ALIKE = str.maketrans("\u0441\u043e\u043d\u0445", "cohx")
_SIDED = 100  # the rank of such a header, below every alias
AIR_G_PER_L = 1.2043  # dry, at 20 °C and 101.325 kPa

HcBasis = Literal["hexane", "propane", "carbon"]


@dataclass(frozen=True)
class Meaning:
    channel: str
    unit: str = ""  # as the column has it
    scale: float = 1.0
    offset: float = 0.0
    unit_assumed: bool = False
    vague: bool = False  # the header could name something else
    gauge: bool = False
    basis: Literal["wet", "dry"] | None = None
    hc_basis: HcBasis | None = None
    by_volume: bool = False  # a flow of air or exhaust, taken for now as at 20 °C and 101.325 kPa
    state: VolumeState | None = None  # of that volume, where the unit says
    j1939: bool = False  # named as on that bus, whose sensors read wet
    rank: int = 0  # the header's place among its channel's aliases

    def in_unit(self, unit: str) -> "Meaning | None":
        """The same quantity in another unit, which may make it another channel."""
        for channel in CHANNELS.values():
            same = channel.stem == CHANNELS[self.channel].stem
            if not same:
                continue
            factors, litres = conversion(unit, channel.unit), conversion(unit, "L/s")
            if litres and channel.name == "air_g_per_s":
                factors = litres[0] * AIR_G_PER_L, 0.0
            if factors:
                return replace(
                    self,
                    channel=channel.name,
                    unit=unit,
                    scale=factors[0],
                    offset=factors[1],
                    unit_assumed=False,
                    by_volume=bool(litres) and channel.stem != "fuel",
                    state=volume_state(unit),
                )
        return None


def _name_key(name: str) -> str:
    # A formula that was typed on a Russian keyboard has Cyrillic letters that look the same.
    text = key(name)
    formula = text.translate(_LOOK_ALIKE)
    return (formula if formula.isascii() else text).replace("temperature", "temp")


_STEMS: dict[str, dict[str, int]] = {}
for _stem, _aliases in HEADERS.items():
    for _rank, _alias in enumerate(_aliases.split("|")):
        _STEMS.setdefault(_name_key(_alias), {}).setdefault(_stem, _rank)


def _j1939_key(name: str) -> str:
    text = key(name)
    for long, short in _J1939_SHORT:
        text = text.replace(long, short)
    return text


_BY_SPN = {spn: (stem, unit) for stem, unit, spn in J1939_SIGNALS}
_BY_SIGNAL = {
    _j1939_key(name): (stem, unit)
    for (stem, unit, _), names in J1939_SIGNALS.items()
    for name in names.split("|")
}


@lru_cache(maxsize=8192)
def understand(header: str) -> Meaning | None:
    """What a header such as `co2_pct`, 'CO₂（%）' or 'Boost (psi)' means, or None."""
    text = plain(header[:200])
    if text.lower() in TARGETS:
        channel = CHANNELS.get(text.lower())
        return Meaning(text.lower(), channel.unit if channel else "")
    hc = _HC_UNIT.search(text)
    text = _COPY_NUMBER.sub("", _HC_UNIT.sub("", text))
    meaning = _look_up(text) or _of_a_bus(text) or _with_unit_first(text) or _with_side(text)
    gauge, absolute, wet, dry = (word.search(text) for word in (_GAUGE, _ABSOLUTE, _WET, _DRY))
    if meaning is None and (gauge or absolute or wet or dry):
        for word in (_GAUGE, _ABSOLUTE, _WET, _DRY):
            text = word.sub("", text)
        meaning = _look_up(_closed_up(text)) or _with_side(text)
    if meaning is None or meaning.channel not in CHANNELS:
        return None if _COPY_NUMBER.search(header) else meaning
    return replace(
        meaning,
        gauge=meaning.channel == "map_kpa" and bool(gauge or meaning.gauge) and not absolute,
        j1939=meaning.j1939 or text.lower().startswith(("aftertreatment", "engine exhaust 1")),
        basis="wet" if wet else "dry" if dry else None,
        hc_basis=_hc_basis(hc[1].lower()) if hc and meaning.channel == "hc_ppm" else None,
    )


def _closed_up(text: str) -> str:
    """After words were taken out of it."""
    return re.sub(r"[ ,_-]+(?=[\])]|$)", "", re.sub(r"\([ _-]*\)|\[[ _-]*\]", "", text))


def _with_side(text: str) -> Meaning | None:
    """NOx or O2 with its side of the catalyst, as in 'SCR inlet NOx sensor' or 'NOx ppm (TP)'."""
    if not re.search("(?i)nox|o2", text):
        return None
    text = re.sub(r"(?i)(?<=[ (\[])in (?=ppm|%|vol)", "", text)
    for ending, words in _SIDES.items():
        rest, count = words.subn(" ", text, 1)
        rest = _closed_up(re.sub(_ANY_SCRIPT.format(BESIDE_A_SIDE), " ", rest))
        meaning = _look_up(rest.strip(" _-")) if count else None
        if meaning and meaning.channel in ("nox_ppm", "o2_pct"):
            return replace(meaning, channel=meaning.channel.replace("_", f"{ending}_"), rank=_SIDED)
    return None


def _hc_basis(word: str) -> HcBasis:
    if word.startswith(("c6", "hex")):
        return "hexane"
    return "propane" if word.startswith(("c3", "pro")) else "carbon"


def _look_up(text: str) -> Meaning | None:
    name, unit = split_unit(text)
    if name.lower() in CHANNELS:  # as in 'co2_pct [ppm]'
        name = CHANNELS[name.lower()].stem
    # With no separator, only the list of aliases can tell the name 'Engine RPM' from a unit.
    for one_name, one_unit in ((name, unit), (text, "")):
        for stem, rank in _STEMS.get(_name_key(one_name), {}).items():
            if meaning := _with_unit(stem, one_name, one_unit):
                return replace(meaning, rank=rank)
        if unit and _name_key(name) in _STEMS and is_unit(unit) and text.endswith((")", "]")):
            break
    return None


def _of_a_bus(text: str) -> Meaning | None:
    """A signal of a decoded CAN log, by its name or its SPN."""
    spn = _SPN.search(text)
    name, unit = split_unit(re.sub(r"\(\s*\)|\[\s*\]", "", _SPN.sub("", text)))
    path = _PATH.match(name)
    signal = name[path.end() :] if path else re.sub(r"^[A-Z][A-Z\d]{2,7}_(?=[A-Z])", "", name)
    known = _BY_SPN.get(int(spn[1])) if spn else _BY_SIGNAL.get(_j1939_key(signal))
    if known is None and not spn and (message := _MESSAGE.match(name)):
        known, path = _BY_SIGNAL.get(_j1939_key(name[message.end() :])), path or message
    # 'Engine fuel rate' in plain words is no database's name, and could be in any unit.
    if known and (spn or unit or path or re.fullmatch(r"[A-Za-z\d]+", signal)):
        meaning = _with_unit(known[0], known[0], unit or known[1])
        return meaning and replace(meaning, j1939=True, unit_assumed=not unit and bool(known[1]))
    if path and len(re.findall(r"\.|::|\\", path[0])) > 1:
        signal = re.sub(r"^S\d+_?PID_?[\dA-F]{2}_", "", signal)  # OBD's service and parameter
        meaning = _look_up(f"{signal} [{unit}]" if unit else signal)
        return meaning if meaning and meaning.channel in CHANNELS and not meaning.vague else None
    return None


def _with_unit_first(text: str) -> Meaning | None:
    """As in 'ppm NOx', '%CO2' or '[kPa] MAP'."""
    match = _UNIT_FIRST.fullmatch(text)
    unit = match and (match[1] or match[2] or match[3])
    if not match or not unit or not is_unit(unit) or split_unit(match[4])[1]:
        return None
    # 'Min temp', 'K factor' and 'T ambient' begin with a word, not a unit.
    if match[3] and unit.isalpha() and (len(unit) == 1 or unit.lower() == "min"):
        return None
    return _look_up(f"{match[4]} [{unit}]")


def _with_unit(stem: str, name: str, unit: str) -> Meaning | None:
    if stem in _NOT_MEASUREMENTS:
        # A capital T is a temperature, unless its unit is one of time.
        fits = conversion(unit, "s") if is_unit(unit) else name != "T"
        return Meaning(stem, unit) if fits else None
    channel = next(c for c in CHANNELS.values() if c.stem == stem.replace("boost", "map"))
    assumed = Meaning(channel.name, channel.unit, gauge=stem == "boost")
    assumed = replace(assumed, vague=_name_key(name) in VAGUE)
    if unit and channel.unit:
        return assumed.in_unit(unit)
    if stem in STEMS_THAT_NEED_A_UNIT or is_unit(unit):
        return None
    if channel.group in ("flow", "rate") or key(name) in NEED_A_UNIT or name in ("No.", "NO."):
        return None
    if re.search(r"(?i)mass|rate|率$", name) and channel.group == "gas":
        return None
    return replace(assumed, unit_assumed=stem != "rpm" and bool(channel.unit))


def may_name_a_clock(header: str) -> bool:
    """As 'Time.1', 't_gas' and 'ECU time' do. Only the column's values can tell for sure."""
    unit = split_unit(header)[1]
    fits = not is_unit(unit) or conversion(unit, "s")
    return bool(fits and _TIME_WORD.search(header) and not _NO_CLOCK.search(header))


def gas_mentioned(header: str) -> str | None:
    """The stem of the one gas that stands beside a unit of concentration, among any other words."""
    text = plain(header[:200])
    stems = {word.lower().removeprefix("t") for word in _GAS_WORD.findall(text)}
    if len(stems) != 1 or re.search(_ANY_SCRIPT.format(ABOUT_A_GAS), text):
        return None
    stem = stems.pop()
    return stem if "ppm" in text.lower() or ("%" in text and stem in ("co2", "o2", "co")) else None


def stem_of(header: str) -> str | None:
    """The quantity that a header names, even if its unit is missing or does not fit."""
    stems = _STEMS.get(_name_key(split_unit(header)[0]), {})
    return next((stem for stem in reversed(stems) if stem not in _NOT_MEASUREMENTS), None)
