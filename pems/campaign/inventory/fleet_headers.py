"""The headers of a fleet table. A number's header is known only if its whole unit is."""

import re
from functools import cache
from typing import NamedTuple

from pems.vocabulary.labels import key
from pems.vocabulary.units import unit_keys

TEXTS = {
    "name": ("name", "label", "description", "名称", "设备名称", "机械名称"),
    "type": (
        *("type", "machine_type", "equipment_type", "machinery_type"),
        *("类型", "机械类型", "设备类型", "机械种类", "机械类别"),
    ),
    "power_band": ("power_band", "power_band_kw", "band", "power_range_kw", "功率段", "功率段_kw"),
    "standard": (
        *("standard", "emission_standard", "stage", "emission_stage"),
        *("排放标准", "排放阶段"),
    ),
    "machine_id": ("machine_id", "machine"),
    "method": ("method",),
}
_YEARLY = "(?:(?:per)?(?:year|yr|年)|a)?"
_EACH = "(?:(?:per)?(?:machine|unit|台))?"


class Quantity(NamedTuple):
    """Patterns for a header's `key`, which is a name, a unit and a tail."""

    names: str
    units: tuple[str, ...]  # that it is converted to; '' lets a header give none
    tail: str
    hint: str  # words that show a column to be meant as this quantity
    remedy: str


NUMBERS = {
    "count": Quantity(
        "count|machines|units|number|(?:number|no)of(?:machines|units)|quantity|qty|population"
        "|(?:机械|设备)?(?:数量|台数|保有量)",
        ("machines", ""),
        "",
        "(?<!ac)count(?!y|ry)|quantity|population|数量|台数|保有量",
        "If it counts machines, name it count.",
    ),
    "rated_power_kw": Quantity(
        "(?:average|mean)?(?:rated|engine)?power|(?:平均)?(?:发动机)?(?:额定)?净?功率",
        ("kW",),
        "",
        "power|kw$|功率",
        "Name the column of one machine's power rated_power_kw or rated_power_hp.",
    ),
    "load_factor": Quantity(
        "(?:average|mean)?loadfactor|lf|(?:平均)?负[载荷](?:因子|系数|率)",
        ("fraction", ""),
        "",
        "loadfactor|^load(?:pct)?$|负[载荷](?:因子|系数|率)",
        "Name the column of mean power over rated power load_factor.",
    ),
    "hours_per_year": Quantity(
        "(?:annual|yearly)?(?:operating|working)?hours|年(?:平?均)?(?:使用|工作|作业|运行)(?:小时数?|时间|时长)",
        ("h", ""),
        _EACH + _YEARLY + _EACH,
        "hour|小时|时间|时长",
        "Name the column of one machine's hours in a year hours_per_year.",
    ),
    "fuel_kg": Quantity(
        "(?:annual|total)?(?:fuel|diesel)(?:used?|consumption)?|年?总?(?:[柴燃]油(?:消耗|消费|用)量?|油耗|耗油量)",
        ("kg", "L"),
        _YEARLY,
        "fuel|diesel|油",
        "Name the column of a year's fuel for the whole row fuel_kg, fuel_t or fuel_l.",
    ),
}


class NumberHeader(NamedTuple):
    name: str
    unit: str  # one of the quantity's `units`
    scale: float  # from the column's own unit to that


@cache
def number_header(header: str) -> NumberHeader | None:
    for name, quantity in NUMBERS.items():
        for unit in quantity.units:
            # A gallon may be US or imperial, which differ by a fifth.
            scales = {word: scale for word, scale in unit_keys(unit).items() if word != "gal"}
            pattern = f"(?:{quantity.names})(?:in)?(?P<unit>{'|'.join(scales)}){quantity.tail}"
            if found := re.fullmatch(pattern, key(header)):
                return NumberHeader(name, unit, scales[found["unit"]])
    return None


def is_number_header(cell: str) -> bool:
    """With or without its unit, which may be in the row below."""
    return number_header(cell) is not None or any(
        re.fullmatch(quantity.names, key(cell)) for quantity in NUMBERS.values()
    )
