"""Unit spellings and the conversions between them."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, TypeAlias

VolumeState: TypeAlias = Literal["normal", "standard", "actual"]

_US_GALLON_L = 3.785411784
_POUND_G = 453.59237
_CUBIC_FOOT_L = 28.316846592


def _scales(text: str, **others: float) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(text.split(), (1.0, 0.0)) | {k: (v, 0.0) for k, v in others.items()}


_TIMES = _scales("s", ms=1e-3, us=1e-6, min=60, h=3600)
_MASSES = _scales("g", ug=1e-6, mg=1e-3, kg=1e3, lb=_POUND_G)
_VOLUMES = _scales("l", ml=1e-3, cc=1e-3, m3=1e3, gal=_US_GALLON_L, ft3=_CUBIC_FOOT_L)


def _per_time(amounts: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    return {
        f"{amount}/{time}": (scale / _TIMES[time][0], 0.0)
        for amount, (scale, _) in amounts.items()
        for time in ("s", "min", "h")
    }


# For each quantity, (scale, offset) to its first unit: first = value * scale + offset.
_QUANTITIES: tuple[dict[str, tuple[float, float]], ...] = (
    _scales("ppm", ppb=1e-3) | {"%": (1e4, 0), "mmol/mol": (1e3, 0), "mol/mol": (1e6, 0)},
    _scales("rpm") | {"rad/s": (9.549296585513721, 0), "r/s": (60, 0)},
    _scales("kpa", pa=1e-3, hpa=0.1, mbar=0.1, bar=100, mpa=1e3, atm=101.325)
    | _scales("", psi=6.894757293, inhg=3.386389, mmhg=0.1333224),
    {"c": (1, 0), "k": (1, -273.15), "f": (5 / 9, -160 / 9)},
    {"km/h": (1, 0), "m/s": (3.6, 0), "mph": (1.609344, 0), "kn": (1.852, 0)},
    _per_time(_MASSES),
    _per_time(_VOLUMES),
    _scales("nm", knm=1e3, lbft=1.3558179483),
    _scales("kw", w=1e-3, hp=0.745699872, ps=0.73549875),
    _scales("km", m=1e-3, mi=1.609344),
    {"g/kwh": (1, 0), "mg/kwh": (1e-3, 0), "ug/kwh": (1e-6, 0)},
    _scales("ug/m3") | {"ng/m3": (1e-3, 0), "mg/m3": (1e3, 0), "g/m3": (1e6, 0)},
    {"#/cm3": (1, 0), "#/l": (1e-3, 0), "#/m3": (1e-6, 0)},
    {"#/s": (1, 0), "#/min": (1 / 60, 0), "#/h": (1 / 3600, 0)},
    {"g/kg": (1, 0), "mg/kg": (1e-3, 0)},
    _TIMES,
    _MASSES,
    _VOLUMES,
)
_UNITS = frozenset(unit for units in _QUANTITIES for unit in units)
_SYNONYMS = {
    spelling: unit
    for unit, spellings in {
        "%": "pct percent %rh rh% об% об.% %об %об. vol% %vol vol.% %v/v %v cmol/mol 10-2 10^-2 "
        "×10-2 x10-2",
        "ppm": "млн-1 ppmv vppm ppmvol volppm umol/mol 10-6 10^-6 ×10-6 x10-6",
        "rpm": "1/min r/min min-1 rmin-1 rev/min u/min /min 转/分 转/分钟 转/min об/мин мин-1",
        "c": "celsius 摄氏度 oc gradc",
        "f": "fahrenheit",
        "k": "kelvin",
        "kpa": "千帕 кпа",
        "bar": "бар",
        "km/h": "kmh kph kmph 公里/小时 км/ч",
        "mph": "mi/h",
        "kn": "knots",
        "l/s": "nl/s sl/s",
        "l/min": "lpm slpm slm nlpm alpm nl/min ln/min sl/min л/мин",
        "l/h": "lph nl/h л/ч",
        "m3/s": "nm3/s sm3/s am3/s",
        "m3/min": "cmm scmm acmm nm3/min m3n/min sm3/min am3/min м3/мин",
        "m3/h": "cmh scmh ncmh nm3/h m3n/h m3(n)/h sm3/h am3/h м3/ч нм3/ч",
        "kg/h": "кг/ч",
        "g/s": "г/с",
        "lb/min": "lbs/min",
        "lb/h": "lbs/h",
        "#/cm3": "1/cm3 /cm3 cm-3 #/cc #/ccm 1/ccm p/cm3 pt/cm3 pt/cc p/cc n/cm3 particles/cm3 "
        "particles/cc 个/cm3 個/cm3",
        "#/m3": "1/m3 m-3 particles/m3 个/m3",
        "#/s": "particles/s p/s 个/s",
        "gal/h": "gph",
        "ft3/min": "cfm scfm acfm",
        "ft3/h": "cfh scfh acfh",
        "lbft": "lb-ft ft-lb ftlb lbfft",
        "nm": "n-m n.m n*m нм",
        "kw": "千瓦 квт",
        "hp": "bhp",
        "g/kwh": "g/kw-hr g/kw-h g/kwhr",
        "mg/kwh": "mg/kw-hr mg/kw-h mg/kwhr",
        "s": "sec secs second seconds 秒 초 с сек",
        "ms": "msec millis milliseconds 毫秒",
        "min": "mins minutes 分钟",
        "h": "hr hrs hours 小时",
        "mi": "miles",
    }.items()
    for spelling in spellings.split()
}


# Words that are a unit only where that quantity is expected: elsewhere 't' is time.
_WHERE_EXPECTED: dict[str, dict[str, float]] = {
    "kg": {
        "千克 公斤": 1,
        "t tonnes 吨": 1e3,
        "万吨": 1e7,
        "tonne metrictons metricton": 1e3,
        "shorttons shortton": 907.18474,
        "lbs pounds": _POUND_G / 1e3,
        "kilograms": 1,
    },
    "l": {
        "litres liters 升 litre liter ltr 公升": 1,
        "gallons gallon usgal usgallons galus": _US_GALLON_L,
        "impgal ukgal imperialgallons ukgallons": 4.54609,
        "立方米": 1e3,
    },
    "kw": {"马力 cv ch": 0.73549875, "horsepower": 0.745699872, "kilowatts": 1},
    "machines": {
        "n pcs units machines 台 辆 stück stk vehicles engines 部 套 个": 1,
        "thousand thousands 千台": 1e3,
        "万台 万辆": 1e4,
    },
    "fraction": {"fraction 0-1": 1, "% percent": 0.01},
    "ppmc": {"ppm ppmC ppmC1": 1, "ppmC3": 3},
    "g/kg": {"kg/t": 1, "g/t g/tonne": 1e-3},
    "g/kwh": {"g/hph g/hp-h g/hp-hr g/bhp-h g/bhp-hr": 1 / 0.745699872},
    "1/kg": {"1/kg /kg": 1},
}

_LOST = r"[^\x00-\x7f\u0400-\u04ff]|\?"  # what a wrong encoding leaves of a sign
_LOST_SIGNS = (
    (re.compile(rf"^(?:{_LOST}){{1,3}} ?(?=[cf]$)"), ""),
    (re.compile(r"(?:^|(?<=[ncs/]))m[?\ufffd]{1,2}(?=/|$)"), "m3"),
    (re.compile(r"^[?\ufffd]{1,2}(?=g|mol|s$)"), "u"),
)
_PER_POWER = re.compile(r"(?<=\w)[·⋅.* ]\s*(?:\(([^()]+)\)|([a-z]+))\^?-([123])(?!\d)")  # kg·h-1
_VOLUME_STATES: dict[VolumeState, re.Pattern[str]] = {
    "normal": re.compile(r"(nm3|m3\(?n\)?|nl|ln|нм3)/.*|nlpm|ncmh"),
    "standard": re.compile(r"(sm3|sl)/.*|slp?m|sc[fm][mh]"),
    "actual": re.compile(r"am3/.*|alpm|ac[fm][mh]"),
}


@lru_cache(maxsize=4096)
def spelling(unit: str) -> str:
    """One way of writing each unit: 'KG / hr' and 'kg_per_h' are both 'kg/h'."""
    text = _tidied(unit)
    return _SYNONYMS.get(text, text)


def volume_state(unit: str) -> VolumeState | None:
    """What a unit such as Nm³/h, scfm or acfm says of the gas's temperature and pressure."""
    text = _tidied(unit)
    return next((state for state, form in _VOLUME_STATES.items() if form.fullmatch(text)), None)


def _tidied(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("°с", "°c")
    for lost, sign in _LOST_SIGNS:
        text = lost.sub(sign, text)
    text = re.sub(r"[ _]per[ _]", "/", text).replace("μ", "u").replace("−", "-")
    text = _PER_POWER.sub(lambda m: f"/{m[1] or m[2]}{m[3].strip('1')}", text)
    text = re.sub(r"[\s_°·⋅\ufffd]|deg(rees?)?", "", text).replace("m^3", "m3")
    return re.sub(r"/(sec|hr|hour)$", lambda match: f"/{match[1][0]}", text)


def is_unit(text: str) -> bool:
    return spelling(text) in _UNITS


def conversion(unit: str, target: str) -> tuple[float, float] | None:
    """(scale, offset) that turns `unit` into `target`, or None if they do not convert."""
    source, goal = spelling(unit), spelling(target)
    for units in _QUANTITIES:
        if source in units and goal in units:
            (scale, offset), (goal_scale, goal_offset) = units[source], units[goal]
            return scale / goal_scale, (offset - goal_offset) / goal_scale
    return None


def scales_to(target: str) -> dict[str, float]:
    """Every spelling of a unit that a factor alone turns into `target`, with that factor."""
    scales = {target: 1.0}
    for unit in (*(unit for units in _QUANTITIES for unit in units), *_SYNONYMS):
        if (factors := conversion(unit, target)) and not factors[1]:
            scales[unit] = factors[0]
            if unit.endswith(("/s", "/h")):
                scales[unit + ("ec" if unit.endswith("s") else "r")] = factors[0]
    for words, scale in _WHERE_EXPECTED.get(spelling(target), {}).items():
        scales |= dict.fromkeys(words.split(), scale)
    return scales
