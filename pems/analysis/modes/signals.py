"""Speed and load, from whichever channels a run has."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.model.channels import ENGINE_RUNNING_RPM
from pems.model.settings import Settings
from pems.signal.arrays import quantiles

ROLLING_KMH = 1.0  # above the wander of a GPS at rest, below an excavator's crawl
_CO2_PER_FUEL = 3.17  # g/g
_AIR_O2_PCT = 20.95
_FRICTION_SHARE = 0.15  # of peak torque
_RATED_G_PER_KWH = 235.0
_ENOUGH_COVERAGE = 0.95  # of the seconds that the most complete load signal has


@dataclass(frozen=True)
class Signals:
    """NaN in `load` marks a second that says nothing."""

    name: str  # of the load signal, as users read it
    load: Floats  # in proportion to fuel per stroke, or to fuel per second if `is_rate`
    is_rate: bool
    rpm: Floats | None
    speed_kmh: Floats | None
    co2_pct: Floats | None
    rated_fuel_share: Floats | None
    fuel_mg_per_l: Floats | None  # per cycle and litre of displacement
    output_share: Floats | None  # recorded power or torque, over the most there is

    @cached_property
    def fuel(self) -> Floats:
        """In proportion to fuel per second, as nearly as the signals allow."""
        return self.load if self.rpm is None else self.load * self.rpm


def find_signals(
    values: dict[str, Floats], usable: Bools, settings: Settings, *, with_rpm: bool
) -> Signals | None:
    """None if no channel tells the load."""
    rpm = values.get("rpm") if with_rpm else None
    if rpm is not None:
        usable = usable & (rpm >= ENGINE_RUNNING_RPM)
        rpm = np.where(usable, rpm, np.nan)
    fuel_g_per_s = _fuel_g_per_s(values, settings)
    loads = list(_loads(values, fuel_g_per_s, rpm))
    seconds = [np.count_nonzero(usable & np.isfinite(load)) for _, load, _ in loads]
    if not any(seconds):
        return None
    name, load, is_rate = loads[np.argmax(np.array(seconds) >= _ENOUGH_COVERAGE * max(seconds))]
    rated_fuel_share = fuel_mg_per_l = None
    machine = settings.machine
    if fuel_g_per_s is not None and machine.rated_power_kw:
        rated_fuel_share = fuel_g_per_s * (3600 / _RATED_G_PER_KWH / machine.rated_power_kw)
    if fuel_g_per_s is not None and rpm is not None and machine.displacement_l:
        fuel_mg_per_l = fuel_g_per_s / rpm * (120_000 / machine.displacement_l)
    speed_kmh = values.get("speed_kmh")
    return Signals(
        name=name,
        load=np.where(usable, np.maximum(load, 0.0), np.nan),
        is_rate=is_rate,
        rpm=rpm,
        speed_kmh=None if speed_kmh is None else np.where(usable, np.abs(speed_kmh), np.nan),
        co2_pct=values.get("co2_pct"),
        rated_fuel_share=rated_fuel_share,
        fuel_mg_per_l=fuel_mg_per_l,
        output_share=_output_share(values, machine.rated_power_kw),
    )


def _output_share(values: dict[str, Floats], rated_power_kw: float | None) -> Floats | None:
    if "power_kw" in values and rated_power_kw:
        return values["power_kw"] / rated_power_kw
    output = values.get("power_kw", values.get("torque_nm"))
    most = np.nan if output is None else quantiles(output, 0.99)[0]
    return output / most if output is not None and most > 0 else None


def _fuel_g_per_s(values: dict[str, Floats], settings: Settings) -> Floats | None:
    to_fuel = {
        "fuel_g_per_s": 1.0,
        "fuel_l_per_h": settings.fuel.density_kg_per_l / 3.6,
        "co2_g_per_s": 1 / _CO2_PER_FUEL,
    }
    rates = [values[name] * factor for name, factor in to_fuel.items() if name in values]
    return max(rates, key=lambda rate: np.count_nonzero(rate > 0), default=None)


def _loads(
    values: dict[str, Floats], fuel_g_per_s: Floats | None, rpm: Floats | None
) -> Iterator[tuple[str, Floats, bool]]:
    """Each possible load signal, best first, with its name and whether it is a rate."""
    per_stroke = 1.0 if rpm is None else 1 / rpm
    if fuel_g_per_s is not None and rpm is not None:
        yield "fuel rate", fuel_g_per_s * per_stroke, False
    if "co2_pct" in values:
        # CO2 is fuel over air, so the air that a stroke takes in turns it into fuel.
        co2_pct = values["co2_pct"]
        if "map_kpa" in values:
            yield "CO2 and manifold pressure", co2_pct * values["map_kpa"], False
        for flow in ("air_g_per_s", "exhaust_flow_g_per_s", "exhaust_flow_l_per_s"):
            if flow in values and rpm is not None:
                yield "CO2 and flow", co2_pct * values[flow] * per_stroke, False
        yield "CO2", co2_pct, False
    if fuel_g_per_s is not None and rpm is None:
        yield "fuel rate", fuel_g_per_s, True
    if "torque_nm" in values:
        yield "torque", _with_friction(values["torque_nm"]), False
    if "torque_pct" in values:  # indicated, so friction is in it already
        yield "torque", values["torque_pct"], False
    if "power_kw" in values:
        yield "power", _with_friction(values["power_kw"] * per_stroke), rpm is None
    for name in ("o2_pct", "o2_in_pct"):  # what the fuel took from the air
        if name in values:
            yield "O2", (_AIR_O2_PCT - values[name]) * values.get("map_kpa", 1.0), False


def _with_friction(output: Floats) -> Floats:
    """An engine that delivers nothing still burns fuel."""
    return output + _FRICTION_SHARE * quantiles(output, 0.99)[0]
