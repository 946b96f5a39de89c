"""The standard channels, and every fact about each. A recorded column becomes one of these."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

Group = Literal["gas", "engine", "flow", "rate", "other"]


@dataclass(frozen=True)
class Gas:
    """What is known of a gas and of the cells that read it, in the channel's unit."""

    g_per_mol: float
    accuracy: float  # the default bound on an analyser's error
    steady: float  # the change that still counts as steady in a zero or span check
    near_zero: float  # the most that can be a zero reading
    in_air: float | None = None  # if its return from air shows when a sample is exhaust again
    optical: bool = False  # read in the CO2 cell, and so as quick as CO2
    stuck_above: float | None = None  # below it, minutes of one value may be true


@dataclass(frozen=True)
class Live:
    """How the logger's screen shows a channel."""

    place: int  # the lowest are shown first
    label: str
    decimals: int
    least_range: float  # that its trend is stretched over


@dataclass(frozen=True)
class Usual:
    """Where nearly all of a diesel's readings lie, and the units that a column is mistaken for."""

    low: float
    high: float
    units: tuple[str, ...]
    least_peak: float = 0.0  # below it, a fraction was saved as a percentage


@dataclass(frozen=True)
class Channel:
    name: str
    stem: str  # the name without its unit, as in `exhaust_flow [L/min]`
    label: str
    unit: str
    group: Group
    low: float  # below zero where noise around zero must be kept
    high: float
    spike: float | None = None  # the smallest out-and-back jump that can be a spike
    _: KW_ONLY
    gas: Gas | None = None
    live: Live | None = None
    usual: Usual | None = None
    clear_swing: float | None = None  # a change within 4 s that other instruments cannot miss
    j1939_codes: tuple[float, ...] = ()  # what a field with every bit set decodes to


_SHARES = ("%", "ppm", "mol/mol")
_PRESSURES = ("kPa", "hPa", "bar", "Pa", "psi")
_TEMPERATURES = ("°C", "K", "°F")
_MASS_FLOWS = ("g/s", "kg/h", "g/h")
_BEHIND_CATALYST_PPM = 20.0

# Accuracies are those of the field paper's analyser, but for O2 and NO2, which it leaves open.
CHANNELS = {
    channel.name: channel
    for channel in (
        Channel("co2_pct", "co2", "CO2", "%", "gas", -0.5, 21, 2.5,
                gas=Gas(44.01, 0.01, 0.04, 0.5, in_air=0.0, stuck_above=-1),
                live=Live(1, "CO2", 2, 1), usual=Usual(-0.5, 21, _SHARES, 0.25), clear_swing=1.5),
        Channel("co_pct", "co", "CO", "%", "gas", -0.1, 15, 2,
                gas=Gas(28.01, 0.01, 0.015, 0.1, optical=True),
                live=Live(4, "CO", 3, 0.1), usual=Usual(-0.1, 15, ("%", "ppm"))),
        Channel("hc_ppm", "hc", "HC", "ppm", "gas", -100, 30_000, 1500,
                gas=Gas(86.18, 1, 4, 50, optical=True),  # as hexane
                live=Live(5, "HC", 0, 20), usual=Usual(-100, 30_000, ("ppm",))),
        Channel("no_ppm", "no", "NO", "ppm", "gas", -100, 6000, 800,
                gas=Gas(30.01, 3, 6, 50, in_air=0.0, stuck_above=_BEHIND_CATALYST_PPM),
                live=Live(3, "NO", 0, 50), usual=Usual(-100, 6000, ("ppm",))),
        Channel("no2_ppm", "no2", "NO2", "ppm", "gas", -100, 3000, 800,
                gas=Gas(46.01, 3, 6, 50), live=Live(12, "NO2", 0, 20)),
        Channel("nox_ppm", "nox", "NOx", "ppm", "gas", -100, 6000, 800,
                gas=Gas(46.01, 3, 6, 50, in_air=0.0, stuck_above=_BEHIND_CATALYST_PPM),  # as NO2
                live=Live(11, "NOx", 0, 50), usual=Usual(-100, 6000, ("ppm",)),
                j1939_codes=(3076.75,)),
        Channel("o2_pct", "o2", "O2", "%", "gas", -0.5, 23, 3.5,
                gas=Gas(32.00, 0.1, 0.1, 1.5, in_air=20.95, stuck_above=-1),
                live=Live(2, "O2", 2, 1), usual=Usual(-0.5, 23, _SHARES, 0.25),
                j1939_codes=(21.68499,)),
        Channel("nh3_ppm", "nh3", "NH3", "ppm", "gas", -50, 3000, gas=Gas(17.03, 1, 2, 10)),
        Channel("n2o_ppm", "n2o", "N2O", "ppm", "gas", -50, 3000, gas=Gas(44.01, 1, 2, 10)),
        Channel("ch4_ppm", "ch4", "CH4", "ppm", "gas", -100, 50_000, gas=Gas(16.04, 1, 4, 50)),
        # Before the catalyst. `nox_ppm` and `o2_pct` are what leaves the tailpipe.
        Channel("nox_in_ppm", "nox_in", "NOx before catalyst", "ppm", "gas", -100, 6000, 800,
                gas=Gas(46.01, 3, 6, 50), live=Live(17, "NOx in", 0, 50),
                usual=Usual(-100, 6000, ("ppm",)), j1939_codes=(3076.75,)),
        Channel("o2_in_pct", "o2_in", "O2 before catalyst", "%", "gas", -0.5, 23, 3.5,
                gas=Gas(32.00, 0.1, 0.1, 1.5), usual=Usual(-0.5, 23, _SHARES, 0.25),
                j1939_codes=(21.68499,)),
        Channel("rpm", "rpm", "engine speed", "rpm", "engine", -100, 8000, 500,
                live=Live(6, "Engine", 0, 200), clear_swing=150, j1939_codes=(8191.875,)),
        Channel("map_kpa", "map", "manifold pressure", "kPa", "engine", 10, 500, 50,
                live=Live(7, "MAP", 1, 10), usual=Usual(60, 450, (*_PRESSURES, "MPa")),
                clear_swing=12, j1939_codes=(510.0, 6553.5)),
        Channel("intake_temp_c", "intake_temp", "intake temperature", "°C", "engine", -39, 200, 15,
                live=Live(8, "Intake", 1, 5), usual=Usual(-30, 160, _TEMPERATURES),
                j1939_codes=(215.0, 1774.96875)),
        Channel("torque_nm", "torque", "torque", "N·m", "engine", -5000, 30_000,
                live=Live(14, "Torque", 0, 50), j1939_codes=(65535.0, 33535.0)),
        # As J1939 gives them: indicated torque and friction, in per cent of the reference torque.
        Channel("torque_pct", "indicated_torque", "indicated torque", "%", "engine", -125, 125,
                j1939_codes=(130.0,)),
        Channel("friction_pct", "friction", "friction torque", "%", "other", -125, 125,
                j1939_codes=(130.0,)),
        Channel("reference_torque_nm", "reference_torque", "reference torque", "N·m", "other",
                1, 30_000, j1939_codes=(65535.0,)),
        Channel("power_kw", "power", "power", "kW", "engine", -1000, 5000),
        Channel("exhaust_temp_c", "exhaust_temp", "exhaust temperature", "°C", "other", -50, 1100,
                200, live=Live(9, "Exhaust", 0, 30), usual=Usual(-30, 900, _TEMPERATURES),
                j1939_codes=(1774.96875,)),
        Channel("coolant_temp_c", "coolant_temp", "coolant temperature", "°C", "other", -39, 140,
                usual=Usual(-39, 125, _TEMPERATURES), j1939_codes=(215.0,)),
        Channel("ambient_temp_c", "ambient_temp", "ambient temperature", "°C", "other", -50, 60,
                usual=Usual(-50, 60, _TEMPERATURES), j1939_codes=(1774.96875,)),
        Channel("humidity_pct", "humidity", "relative humidity", "%", "other", 0, 105),
        Channel("regenerating", "regenerating", "filter regeneration", "", "other", 0, 1),
        Channel("speed_kmh", "speed", "ground speed", "km/h", "other", -5, 250,
                live=Live(10, "Ground", 1, 3), j1939_codes=(255.99609375,)),
        Channel("barometric_kpa", "barometric", "barometric pressure", "kPa", "other", 45, 112, 5,
                usual=Usual(45, 112, (*_PRESSURES, "inHg", "mmHg")), j1939_codes=(127.5, 6553.5)),
        Channel("exhaust_flow_g_per_s", "exhaust_flow", "exhaust flow", "g/s", "flow", -50, 5000,
                live=Live(16, "Flow", 0, 20), usual=Usual(-50, 5000, _MASS_FLOWS),
                j1939_codes=(13107 / 3.6,)),
        Channel("exhaust_flow_l_per_s", "exhaust_flow", "exhaust flow", "L/s", "flow", -50, 5000),
        Channel("air_g_per_s", "air", "intake air", "g/s", "flow", -5, 5000,
                live=Live(15, "Air", 0, 20), usual=Usual(-5, 5000, _MASS_FLOWS),
                j1939_codes=(3276.75 / 3.6,)),
        Channel("fuel_g_per_s", "fuel", "fuel", "g/s", "flow", -1, 250,
                usual=Usual(-1, 250, ("g/s", "g/h"))),
        Channel("fuel_l_per_h", "fuel", "fuel", "L/h", "flow", -4, 1000,
                live=Live(13, "Fuel", 1, 3), j1939_codes=(3276.75,)),
        # A pollutant is a rate, in the order of the results. A gas with its stem supplies it.
        Channel("co_g_per_s", "co", "CO", "g/s", "rate", -0.5, 100),
        Channel("co2_g_per_s", "co2", "CO2", "g/s", "rate", -5, 800),
        Channel("hc_g_per_s", "hc", "HC", "g/s", "rate", -0.1, 20),
        Channel("no_g_per_s", "no", "NO", "g/s", "rate", -0.1, 20),
        Channel("nox_g_per_s", "nox", "NOx", "g/s", "rate", -0.1, 20),
        Channel("pm_g_per_s", "pm", "PM2.5", "g/s", "rate", -0.01, 5),
        Channel("nh3_g_per_s", "nh3", "NH3", "g/s", "rate", -0.05, 5),
        Channel("n2o_g_per_s", "n2o", "N2O", "g/s", "rate", -0.05, 5),
        Channel("ch4_g_per_s", "ch4", "CH4", "g/s", "rate", -0.1, 20),
        Channel("bc_g_per_s", "bc", "BC", "g/s", "rate", -0.01, 5),
        Channel("pn_per_s", "pn", "PN", "#/s", "rate", -1e10, 1e16),
        # Particles in raw exhaust. They pass through a sample line, as gases do.
        Channel("pm_mg_per_m3", "pm", "PM2.5", "mg/m³", "gas", -5, 5000),
        Channel("bc_mg_per_m3", "bc", "BC", "mg/m³", "gas", -5, 5000),
        Channel("pn_per_cm3", "pn", "PN", "#/cm³", "gas", -1e5, 1e10),
    )
}  # fmt: skip

GASES = {name: channel.gas for name, channel in CHANNELS.items() if channel.gas}
_RATES = {channel.stem: name for name, channel in CHANNELS.items() if channel.group == "rate"}
POLLUTANT_RATES = {CHANNELS[name].label: name for name in (*_RATES.values(), "fuel_g_per_s")}
GAS_OF_RATE = {
    rate: gas for stem, rate in _RATES.items() for gas in GASES if CHANNELS[gas].stem == stem
}
PARTICLES_OF_RATE = {
    _RATES[channel.stem]: name
    for name, channel in CHANNELS.items()
    if channel.group == "gas" and channel.gas is None
}
BEFORE_CATALYST = ("nox_in_ppm", "o2_in_pct")
EXHAUST_FLOWS = ("exhaust_flow_g_per_s", "exhaust_flow_l_per_s")

AIR_CO2_PCT = 0.5  # below it the analyser holds air; an idling diesel gives 1 % or more
ENGINE_RUNNING_RPM = 300.0  # above cranking speed, below any idle


class FactorUnits(NamedTuple):
    per_hour: str
    per_fuel: str
    per_work: str


def factor_units(pollutant: str) -> FactorUnits:
    """The units of a pollutant's factors. Particles are counted; all else is weighed."""
    rate = CHANNELS.get(POLLUTANT_RATES.get(pollutant, ""))
    amount = rate.unit.removesuffix("/s") if rate else "g"
    return FactorUnits(f"{amount}/h", f"{amount}/kg", f"{amount}/kWh")


def unit_for(pollutant: str, unit: str) -> str:
    """`unit` as this pollutant has it: 'g/kg' is '#/kg' for PN. Other units stay as they are."""
    per = unit.partition("/")[2]
    own = [one for one in factor_units(pollutant) if one.partition("/")[2] == per]
    return own[0] if own and unit.startswith(("g/", "#/")) else unit
