"""The headers of a fleet table. A number's header is known only if its whole unit is."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from pems.vocabulary.labels import key, plain
from pems.vocabulary.units import MULTIPLIERS, unit_keys

_MACHINE = "(?:machine(?:ry)?|equip(?:ment)?|plant|vehicle|asset|nrmm)"
# Patterns for a header's `key`. Where several columns fit, the earlier pattern is preferred.
TEXTS = {
    "name": ("name|label|名称", "description|(?:设备|机械)名称"),
    "type": (
        f"{_MACHINE}?type|typeof{_MACHINE}|(?:机械|设备|机具)?(?:类型|种类|类别)",
        f"{_MACHINE}(?:category|class|kind)|maschinen(?:art|typ)|typedengin|tipodem[aá]quina",
    ),
    "power_band": (
        "(?:(?:rated|engine)?power|kw|hp|horsepower)(?:band|range|class|bin|category|group)"
        "(?:kw|hp)?|band|(?:额定)?功率(?:段|范围|区间|等级)(?:kw|千瓦)?|leistungsklasse(?:kw)?",
    ),
    "standard": (
        "(?:eu|us|epa|china|engine|emissions?|exhaust)*(?:standard|stage|tier)(?:level)?"
        "|排放(?:标准|阶段|等级|水平)(?:阶段)?|阶段|(?:abgas|emissions)stufe|stagetier|tierstage",
    ),
    "machine_id": ("machineid|machine",),
    "method": ("method",),
    "fuel_type": (
        "(?:fuel|energy|power)(?:type|source|kind)|typeoffuel|fuel|energy|propulsion|powertrain"
        "|(?:燃料|燃油|能源|动力)(?:类型|种类|类别)?|kraftstoff(?:art)?|carburant|combustible",
    ),
    "sector": ("sector|行业|部门",),
    "scc": ("scc(?:code)?|sourceclassificationcode",),
    "year": (
        "(?:inventory|calendar|reporting|base|activity|emissions?|fiscal|survey|data)?year|cy|fy"
        "|(?:统计|清单|基准)?年[份度]|基准年|jahr|année|año",
    ),
    "model_year": (
        "(?:engine)?(?:model|build|manufactur(?:e|ing)|mfg|production|construction)(?:year|yr|date)"
        "|(?:year|date)(?:of)?(?:manufactured?|built?|construction|made)|engineyear|my|yom|built"
        "|(?:出厂|生产|制造)(?:年份?|年月|日期|时间)|baujahr",
    ),
}
BARE_YEAR = ("year", "年份", "jahr", "année", "año")  # of the inventory, or of the model
TOTAL_HEADER = re.compile("(?:grand|sub)?totals?|sum|all|gesamt|summe|[合总小]计|总数")
NEVER_A_QUANTITY = re.compile(
    "id|serial(?:no|number)?|model|make|.*year|.*date|fips|.*code|zip|(?:site|region|county)id|"
    ".*(?:序号|编号|号码|代码|型号|年份|日期|(?:购置|登记)时间)"
)
IGNORE = "ignore"  # the header of a column that the user rules out

_YEAR = "(?:year|yr|年|a|(?:pro|im)?jahr|(?:par)?an|(?:al|por)?año|annum)"
_ONE = "(?:machine|unit|台|each)"
_MEAN = "(?:average|avg|mean|平均)?"
_FUEL = (
    "(?:fuel|(?:red)?diesel(?:fuel|oil)?|gasoil|gazole|gnr)"
    "(?:used?|usage|consumption|consumed|burn(?:ed|t)?|volume|mass)?|consumption"
    "|(?:kraftstoff|diesel)?verbrauch|consommation|(?:[柴燃]油|燃料)(?:消耗|消费|使用|用)?量?|油耗|耗油量|用油量"
)
_HOURS = (
    "(?:(?:operating|operation|working|running|run|engine|usage|activity)?(?:hours|hrs)"
    "(?:ofuse|ofoperation|used|worked)?|betriebsstunden|heures|horas)"
)
_LIFE = "(?:median|useful|service|expected)?life(?:time|span)?|(?:使用)?寿命"
_IN_YEARS = "(?:in)?(?:years?|yrs?|年|a)?"
_USE = "(?:使用|工作|作业|运行)"


class Quantity(NamedTuple):
    """Patterns for a header's `key`, which is a name, a unit and a tail."""

    names: str
    units: tuple[str, ...]  # that it is converted to; '' lets a header give none
    tail: str = ""
    highest: float = 1e12
    adds_up: bool = False  # over rows; only such a quantity comes in thousands


NUMBERS = {
    "count": Quantity(
        f"(?:total)?(?:(?:{_MACHINE}|unit|fleet)?(?:count|population|stock)|machines|units|number"
        f"|(?:number|no)of(?:{_MACHINE}|unit|engine|piece)s?|quantity|qty|pop|fleetsize|anzahl"
        "|bestand|nombre|cantidad)|(?:机械|设备|年末)?(?:数量|台数|保有量|拥有量)",
        ("machines", ""),
        highest=1e8,
        adds_up=True,
    ),
    "lowest_kw": Quantity(
        "min(?:imum)?(?:power)?|(?:power)?(?=.*(?:mi?n|from)$)", ("kW",), "(?:mi?n|from)?"
    ),
    "highest_kw": Quantity(
        "max(?:imum)?(?:power)?|(?:power)?(?=.*(?:ma?x|to)$)", ("kW",), "(?:ma?x|to)?"
    ),
    "rated_power_kw": Quantity(
        f"(?!(?:w|ch|cv)$){_MEAN}(?:rated|engine|net|nominal|installed)*(?:power|output|rating|size)?"
        f"(?:rating)?|{_MEAN}(?:发动机)?(?:额定|标定)?净?功率|(?:motor|nenn)?leistung|puissance|potencia",
        ("kW",),
        f"(?:average|avg|mean|rated|{_ONE})?",
        5000,
    ),
    "total_power_kw": Quantity(
        "total(?:rated|installed|engine)?(?:power)?|(?:机械)?总(?:动力|功率)", ("kW",), adds_up=True
    ),
    "load_factor": Quantity(
        f"{_MEAN}(?:engine)?(?:loadfactor|lf|lfac|load(?=pct|percent)|lastfaktor|facteurdecharge"
        "|factordecarga|负[载荷](?:因子|系数|率))",
        ("fraction", ""),
        highest=1,
    ),
    "hours_per_year": Quantity(
        f"{_MEAN}(?:(?:annual|yearly)?{_HOURS}|(?:annual|yearly)?(?:activity|use|usage|operatingtime)"
        f"(?=h)|(?:单台)?年{_MEAN}均?{_USE}?(?:小时数?|时间|时长|时数)|{_USE}(?:小时数?|时间|时长)(?=.*年))",
        ("h", ""),
        f"{_ONE}?{_YEAR}?{_ONE}?",
        8784,
    ),
    "hours_per_day": Quantity(
        f"{_MEAN}(?:daily{_HOURS}|{_HOURS}(?=.*day$)|(?:日|每[日天]){_MEAN}均?{_USE}?(?:小时数?|时间|时长))",
        ("h", ""),
        "(?:a?day|d|天|日)?",
        24,
    ),
    "days_per_year": Quantity(
        f"{_MEAN}(?:annual)?(?:operating|working|work)?days(?:used|worked)?|年{_MEAN}均?{_USE}?天数",
        ("",),
        f"[天d]?{_YEAR}?",
        366,
    ),
    "meter_hours": Quantity(
        f"(?:hours?|hr)met(?:er|re)(?:reading)?|met(?:er|re)(?:hours|reading)|smu|smr|hourstodate"
        f"|(?:cumulative|accumulated|lifetime){_HOURS}|累计{_USE}?(?:小时数?|时间|时长)|小时表(?:读数)?",
        ("h", ""),
        highest=300_000,
    ),
    "fuel_kg": Quantity(
        f"(?:annual|yearly|total|年|总)*(?:{_FUEL})", ("kg", "L"), f"{_YEAR}?", adds_up=True
    ),
    "fuel_kg_each": Quantity(
        f"{_MEAN}(?:单台|台均|每台)年?均?(?:{_FUEL})|(?:annual|yearly|年均?)?(?:{_FUEL})(?=.*{_ONE}){_ONE}?",
        ("kg", "L"),
        f"{_ONE}?{_YEAR}?{_ONE}?",
    ),
    "fuel_kg_per_h": Quantity(
        f"{_MEAN}(?:{_FUEL}|fuelrate)(?=.*(?:h|hr|hour|小时)$)|(?:hourly|每?小时)(?:{_FUEL})",
        ("kg", "L"),
        "(?:h|hr|hour|小时)?",
        2000,
    ),
    "age_years": Quantity(
        f"{_MEAN}(?:{_MACHINE}|engine)?age|alter|{_MEAN}(?:[机车]龄|已使用年[限数])",
        ("",),
        _IN_YEARS,
        120,
    ),
    "life_years": Quantity(_LIFE, ("",), _IN_YEARS, 100),
    "life_hours": Quantity(_LIFE, ("h",), highest=1e5),
}
# Without their case, these could be millions or thousandths. No fleet gives hours in seconds.
_NOT_OF_FLEETS = ("ml", "mg", "ug", "cc", "s", "ms", "us")
_POWERS = {"3": "1000", "³": "1000", "4": "10000", "⁴": "10000", "6": "million", "⁶": "million"}


class NumberHeader(NamedTuple):
    name: str
    unit: str  # one of the quantity's `units`
    scale: float  # from the column's own unit to that
    written: str  # the column's own unit; '' if it gives none
    multiplied: bool


def scales_of(unit: str) -> dict[str, float]:
    """The `key` of each unit in which a fleet may give a quantity, with its factor."""
    return {word: scale for word, scale in unit_keys(unit).items() if word not in _NOT_OF_FLEETS}


@cache
def _patterns() -> list[tuple[str, str, re.Pattern[str]]]:
    patterns = []
    for name, quantity in NUMBERS.items():
        times = "|".join(MULTIPLIERS) if quantity.adds_up else ""
        for unit in quantity.units:
            units = "|".join(scales_of(unit))
            text = f"(?:{quantity.names})(?:in)?(?P<times>|{times})(?:of)?(?P<unit>{units})"
            patterns.append((name, unit, re.compile(text + quantity.tail)))
    return patterns


@lru_cache(maxsize=65_536)
def number_header(header: str) -> NumberHeader | None:
    # A power of ten is written out, since `key` would make 104 of it.
    text = re.sub(r"10(?:\^([346])|([³⁴⁶]))", lambda m: _POWERS[m[1] or m[2]], header[:200])
    for name, unit, pattern in _patterns():
        if found := pattern.fullmatch(key(text)):
            scale = scales_of(unit)[found["unit"]] * MULTIPLIERS.get(found["times"], 1)
            multiplied = bool(found["times"]) or bool(
                re.match("[万千]台|万|thousand", found["unit"])
            )
            return NumberHeader(name, unit, scale, found["times"] + found["unit"], multiplied)
    return None


@lru_cache(maxsize=65_536)
def text_header(header: str) -> tuple[str, int] | None:
    """The column's name, and its rank among others of that name. It may end in a remark."""
    stem = re.sub(r"\s*[(\[].*[)\]]$", "", plain(header[:200]))
    for text in (key(header), key(stem)):
        for name, patterns in TEXTS.items():
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(pattern, text):
                    return name, rank
    return None


def is_known(header: str) -> bool:
    return number_header(header) is not None or text_header(header) is not None


def quantity_of(header: str) -> str | None:
    return known.name if (known := number_header(header)) else None


def text_column_of(header: str) -> str:
    """The name among `TEXTS`, or ''."""
    return known[0] if (known := text_header(header)) else ""


def adds_up(header: str) -> bool:
    """Over rows. Fuel may have its unit elsewhere."""
    name = quantity_of(header) or quantity_of(f"{header} kg")
    return name is not None and NUMBERS[name].adds_up


def is_header(cell: str) -> bool:
    """With or without its unit, which may be in the row below or in a note."""
    return is_known(cell) or (bool(key(cell)) and number_header(f"{cell} kW") is not None)
