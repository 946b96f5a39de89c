"""The columns of curves and test-cell records: their names, units and possible values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pems.model.arrays import Floats
from pems.model.channels import CHANNELS
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.units import conversion
from pems.tables.columns import Columns, limit_rows
from pems.tables.table import Table, read_table
from pems.vocabulary.aliases import HEADERS

MOST_ROWS = 1_000_000  # a cycle at 100 Hz has 190,000


@dataclass(frozen=True)
class Quantity:
    names: tuple[str, ...]
    unit: str
    low: float
    high: float
    needs_unit: bool = True  # False where the trade uses one unit only


def _flow(*names: str) -> Quantity:
    words = ("", "flow", "mass flow", "rate", "flow rate", "mass flow rate")
    spellings = tuple(f"{name} {word}" for name in names for word in words)
    return Quantity(spellings, "kg/s", -0.05, 30)


def _torque(*names: str) -> Quantity:
    return Quantity(names, "N·m", -30000, 30000, needs_unit=False)


def _temperature(*names: str) -> Quantity:
    spellings = tuple(
        f"{name} {word}" for name in names for word in ("temp", "temperature", "温度")
    )
    return Quantity(spellings, "°C", -50, 1200, needs_unit=False)


# The field's channel for a column, and the factor to that channel's unit.
FIELD_CHANNELS = {
    **{key: (key, 1.0) for key in ("rpm", "torque_nm", "co2_pct", "hc_ppm", "ch4_ppm", "nox_ppm")},
    "co_ppm": ("co_pct", 1e-4),
    "exhaust_kg_per_s": ("exhaust_flow_g_per_s", 1e3),
    "air_kg_per_s": ("air_g_per_s", 1e3),
    "fuel_kg_per_s": ("fuel_g_per_s", 1e3),
}
# Columns of curves only, with the plain name that each may go by where a file has one curve.
CURVE_KEYS = {"full_load_nm": "torque_nm", "motoring_nm": "torque_nm", "power_kw": "power_kw"}
QUANTITIES = {
    "rpm": Quantity(
        ("rpm", "speed", "engine speed", "n", "actual speed", "转速", "发动机转速"),
        "rpm",
        -100,
        8000,
        needs_unit=False,
    ),
    "torque_nm": _torque("torque", "engine torque", "actual torque", "M", "扭矩", "转矩"),
    "full_load_nm": _torque("full load torque", "full load", "M max", "max torque", "外特性扭矩"),
    "motoring_nm": _torque("motoring torque", "motoring", "M drag", "drag torque", "倒拖扭矩"),
    "power_kw": Quantity(("power", "auxiliary", "功率"), "kW", 0, 200),
    "exhaust_kg_per_s": _flow("exhaust", "q_mew", "排气流量"),
    "air_kg_per_s": _flow("air", "intake air", "q_maw", "进气流量"),
    "fuel_kg_per_s": _flow("fuel", "q_mf", "燃油流量", "油耗"),
    "diluted_kg_per_s": _flow("diluted", "q_mdew"),
    "dilution_air_kg_per_s": _flow("dilution air", "q_mdw"),
    "cvs_kg_per_s": _flow("cvs"),
    "humidity_g_per_kg": Quantity(("humidity", "intake humidity", "H_a"), "g/kg", 0, 40),
    "co_ppm": Quantity(("CO",), "ppm", -100, 150_000),
    "co2_pct": Quantity(("CO2",), "%", -0.5, 20),
    "hc_ppm": Quantity(("HC", "THC"), "ppmC", -100, 100_000),
    "ch4_ppm": Quantity(("CH4",), "ppmC", -100, 100_000),
    "nox_ppm": Quantity(("NOx",), "ppm", -100, 9000),
    "coolant_temp_c": _temperature("coolant", "冷却液"),
    "oil_temp_c": _temperature("oil", "lubricant", "机油"),
    "aftertreatment_temp_c": _temperature("aftertreatment", "后处理"),
}


class BenchColumns(Columns):
    """Reads `QUANTITIES` by their keys, and refuses values that they cannot have."""

    def __init__(self, table: Table, notes: Notes) -> None:
        super().__init__(table, notes)
        self.headers: dict[str, str] = {}

    def quantity(self, key: str) -> Floats | None:
        """In the unit that `key` names; NaN where a cell is empty."""
        quantity = QUANTITIES[key]
        channel, to_channel = FIELD_CHANNELS.get(key, ("", 1.0))
        aliases = HEADERS[CHANNELS[channel].stem].split("|") if channel else []
        found = self._locate(key, quantity.names) or self._locate(key, aliases)
        if found is None:
            if quantity.needs_unit and (bare := self.bare(*quantity.names)) is not None:
                raise InputError(
                    f"{self.table.path}: the column {self.table.headers[bare]!r} has no unit. "
                    f"Name it {key}, or add its unit in brackets."
                )
            if channel and CHANNELS[channel].group == "gas":
                self.locate(quantity.names, quantity.unit, strict=True)
            return None
        column, scale, offset = found
        values = self.table.numbers(column) * scale + offset
        self.headers[key] = header = self.table.headers[column]
        for index in np.flatnonzero((values < quantity.low) | (values > quantity.high))[:1]:
            raise self.table.error(
                index,
                f"{header} cannot be {(values[index] - offset) / scale:g}",
                "Check the unit in the header, and empty the cell if it is an error code.",
            )
        if channel and key not in ("rpm", "torque_nm"):
            self.refuse_codes(column, self.table.numbers(column))
            self.refuse_codes(column, values * to_channel, channel)
        return values if np.isfinite(values).any() else None

    def _locate(self, key: str, names: Sequence[str]) -> tuple[int, float, float] | None:
        """The column, and the scale and offset to the unit that `key` names."""
        if key == "rpm" and (named := self.bare("rpm", "engine rpm", "actual rpm")) is not None:
            return named, 1.0, 0.0
        quantity = QUANTITIES[key]
        if found := self.locate(names, quantity.unit, needs_unit=quantity.needs_unit):
            return *found, 0.0
        for unit in ("K", "°F"):  # `locate` knows only the units that a factor converts
            factors = conversion(unit, quantity.unit)
            if factors and (found := self.locate(names, unit, needs_unit=True)):
                return found[0], found[1] * factors[0], factors[1]
        return None

    def required(self, key: str) -> Floats:
        values = self.quantity(key)
        if values is None:
            raise self.missing(f"{key!r} with values")
        return values


def open_columns(
    path: Path, keys: Iterable[str], notes: Notes, sheet: str | None = None
) -> BenchColumns:
    expect = [name for key in keys for name in (key, *QUANTITIES[key].names[:2])]
    table = read_table(path, sheet=sheet, expect=expect)
    limit_rows(table, MOST_ROWS, "a bench table")
    return BenchColumns(table, notes)
