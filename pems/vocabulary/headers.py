"""Column headers to standard channels."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from pems.model.channels import CHANNELS
from pems.model.units import conversion, is_unit
from pems.vocabulary.aliases import HEADERS, NEED_A_UNIT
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
    rank: int = 0  # the header's place among its channel's aliases

    def in_unit(self, unit: str) -> "Meaning | None":
        """The same quantity in another unit, which may make it another channel."""
        for channel in CHANNELS.values():
            same = channel.stem == CHANNELS[self.channel].stem
            if same and (factors := conversion(unit, channel.unit)):
                scale, offset = factors
                return replace(
                    self,
                    channel=channel.name,
                    unit=unit,
                    scale=scale,
                    offset=offset,
                    unit_assumed=False,
                )
        return None


def _name_key(name: str) -> str:
    return key(name).replace("temperature", "temp")


_STEMS: dict[str, dict[str, int]] = {}
for _stem, _aliases in HEADERS.items():
    for _rank, _alias in enumerate(_aliases.split("|")):
        _STEMS.setdefault(_name_key(_alias), {}).setdefault(_stem, _rank)


@lru_cache(maxsize=8192)
def understand(header: str) -> Meaning | None:
    """What a header such as `co2_pct`, 'CO₂（%）' or 'Boost (psi)' means, or None."""
    text = plain(header[:200])
    if text.lower() in TARGETS:
        channel = CHANNELS.get(text.lower())
        return Meaning(text.lower(), channel.unit if channel else "")
    hc = _HC_UNIT.search(text)
    text = _HC_UNIT.sub("", text)
    meaning = _look_up(text)
    gauge, absolute, wet, dry = (word.search(text) for word in (_GAUGE, _ABSOLUTE, _WET, _DRY))
    if meaning is None and (gauge or absolute or wet or dry):
        for word in (_GAUGE, _ABSOLUTE, _WET, _DRY):
            text = word.sub("", text)
        meaning = _look_up(re.sub(r"\(\s*\)|\[\s*\]|[ ,_]+(?=[\])]|$)", "", text))
    if meaning is None or meaning.channel not in CHANNELS:
        return meaning
    return replace(
        meaning,
        gauge=meaning.channel == "map_kpa" and bool(gauge or meaning.gauge) and not absolute,
        basis="wet" if wet else "dry" if dry else None,
        hc_basis=_hc_basis(hc[1].lower()) if hc and meaning.channel == "hc_ppm" else None,
    )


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


def _with_unit(stem: str, name: str, unit: str) -> Meaning | None:
    if stem in _NOT_MEASUREMENTS:
        # A capital T is a temperature, unless its unit is one of time.
        fits = conversion(unit, "s") if is_unit(unit) else name != "T"
        return Meaning(stem, unit) if fits else None
    channel = next(c for c in CHANNELS.values() if c.stem == stem.replace("boost", "map"))
    assumed = Meaning(channel.name, channel.unit, gauge=stem == "boost")
    assumed = replace(assumed, vague=_name_key(name) == "temp")
    if unit:
        return assumed.in_unit(unit)
    if channel.group in ("flow", "rate") or key(name) in NEED_A_UNIT or name in ("No.", "NO."):
        return None
    if re.search(r"(?i)mass|rate|率$", name) and channel.group == "gas":
        return None
    return replace(assumed, unit_assumed=stem != "rpm")


def stem_of(header: str) -> str | None:
    """The quantity that a header names, even if its unit is missing or does not fit."""
    stems = _STEMS.get(_name_key(split_unit(header)[0]), {})
    return next((stem for stem in reversed(stems) if stem not in _NOT_MEASUREMENTS), None)
