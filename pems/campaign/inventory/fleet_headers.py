"""The headers of a fleet table. A number's header is known only if its whole unit is."""

import re
from functools import cache
from typing import NamedTuple

from pems.vocabulary.labels import key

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
LITRES = "l|litres|liters|升"
PERCENT = "pct|percent"
_YEARLY = "(?:(?:per)?(?:year|yr|年)|pera)?"
_EACH = "(?:(?:per)?(?:machine|unit|台))?"


class Quantity(NamedTuple):
    """Patterns for a header's `key`, which is a name, a unit and a tail."""

    names: str
    units: dict[str, float]  # each with the factor that gives the quantity's own unit
    tail: str
    hint: str  # words that show a column to be meant as this quantity
    remedy: str


NUMBERS = {
    "count": Quantity(
        "count|machines|units|number|(?:number|no)of(?:machines|units)|quantity|qty|population"
        "|(?:机械|设备)?(?:数量|台数|保有量)",
        {"|n|pcs|units|machines|台|辆": 1, "thousands?|千台": 1e3, "万台|万辆": 1e4},
        "",
        "(?<!ac)count(?!y|ry)|quantity|population|数量|台数|保有量",
        "If it counts machines, head it count.",
    ),
    "rated_power_kw": Quantity(
        "(?:average|mean)?(?:rated|engine)?power|(?:平均)?(?:发动机)?(?:额定)?净?功率",
        {"kw|千瓦": 1, "hp": 0.745699872, "ps|马力": 0.73549875},
        "",
        "power|kw$|功率",
        "Head one machine's power rated_power_kw or rated_power_hp.",
    ),
    "load_factor": Quantity(
        "(?:average|mean)?loadfactor|lf|(?:平均)?负[载荷](?:因子|系数|率)",
        {"|fraction|01": 1, PERCENT: 0.01},
        "",
        "loadfactor|^load(?:pct)?$|负[载荷](?:因子|系数|率)",
        "Head mean power over rated power load_factor.",
    ),
    "hours_per_year": Quantity(
        "(?:annual|yearly)?(?:operating|working)?hours|年(?:平?均)?(?:使用|工作|作业|运行)(?:小时数?|时间|时长)",
        {"|h|hrs?|hours|小时": 1},
        _EACH + _YEARLY + _EACH,
        "hour|小时|时间|时长",
        "Head one machine's hours in a year hours_per_year.",
    ),
    "fuel_kg": Quantity(
        "(?:annual|total)?(?:fuel|diesel)(?:used?|consumption)?|年?总?(?:[柴燃]油(?:消耗|消费|用)量?|油耗|耗油量)",
        {"kg|千克|公斤": 1, "t|tonnes|吨": 1e3, "万吨": 1e7, LITRES: 1},
        _YEARLY,
        "fuel|diesel|油",
        "Head a year's fuel for the whole row fuel_kg, fuel_t or fuel_l.",
    ),
}


@cache
def number_header(header: str) -> tuple[str, str] | None:
    """The quantity that a header names, and which of its `units`."""
    for name, quantity in NUMBERS.items():
        for unit in quantity.units:
            if re.fullmatch(f"(?:{quantity.names})(?:in)?(?:{unit}){quantity.tail}", key(header)):
                return name, unit
    return None


def is_number_header(cell: str) -> bool:
    """With or without its unit, which may be in the row below."""
    return number_header(cell) is not None or any(
        re.fullmatch(quantity.names, key(cell)) for quantity in NUMBERS.values()
    )
