"""Grams of each gas over one run, from raw or from diluted exhaust."""

import numpy as np

from pems.model.arrays import Floats
from pems.standards.bench import equations
from pems.standards.bench.sample import Sample
from pems.standards.bench.settings import Bag, Gas, Gases
from pems.vocabulary import labels

NAMES = {"co": "CO", "hc": "HC", "nmhc": "NMHC", "ch4": "CH4", "nox": "NOx", "co2": "CO2"}
COLUMNS: dict[Gas, str] = {
    "co": "co_ppm",
    "hc": "hc_ppm",
    "ch4": "ch4_ppm",
    "nox": "nox_ppm",
    "co2": "co2_pct",
}
_FUEL_BALANCE_TOLERANCE = 0.10


def gas_masses_g(sample: Sample, gases: Gases) -> dict[str, float]:
    """Mass = u × Σ(wet ppm × kg of exhaust), with NOx corrected for humidity."""
    raw = gases.sampling == "raw"
    ppm_kg = _raw_ppm_kg(sample, gases) if raw else _diluted_ppm_kg(sample, gases)
    if "hc" in ppm_kg and "ch4" in ppm_kg:
        if gases.methane_response is None:
            sample.notes.assume(
                "methane_response", "the HC analyser's response to methane is 1 (methane_response)"
            )
        ppm_kg["nmhc"] = ppm_kg["hc"] - (gases.methane_response or 1.0) * ppm_kg["ch4"]
    given = {str(gas): u for gas, u in sample.settings.figures.u.items()}
    if ppm_kg.keys() - given.keys():
        sample.rests_on("the gases' u values")
    u = (sample.figures.raw_u if raw else sample.figures.diluted_u) | given
    masses_g = {name: u[gas] * ppm_kg[gas] for gas, name in NAMES.items() if gas in ppm_kg}
    _check_fuel_balance(sample, masses_g)
    return masses_g


def _recorded_ppm(sample: Sample, gases: Gases) -> dict[str, Floats]:
    found: dict[str, Floats] = {}
    for gas, key in COLUMNS.items():
        values = sample.channel(key, gases.delay_s.get(gas, 0.0))
        if values is not None:
            found[gas] = values * _to_ppm(sample, gas, sample.record.headers[key])
    return found


def _bag_ppm(sample: Sample, bag: Bag) -> dict[str, float]:
    readings = {gas: getattr(bag, key) for gas, key in COLUMNS.items()}
    return {gas: v * _to_ppm(sample, gas) for gas, v in readings.items() if v is not None}


def _to_ppm(sample: Sample, gas: str, header: str = "") -> float:
    """To ppm, with HC counted by carbon atom. A header such as ppmC3 is already converted."""
    if gas != "hc" or "ppmc" in labels.key(header):
        return 1e4 if gas == "co2" else 1.0
    basis = sample.settings.gas.hc_basis if sample.settings.gas else None
    if basis is None:
        sample.notes.assume("hc_basis", "HC is in ppm of carbon, not of propane (hc_basis)")
    return 3.0 if basis == "propane" else 1.0


def _nox_factor(sample: Sample) -> Floats | float:
    factor: Floats | float | None = sample.start.nox_humidity_factor
    if factor is None:
        sample.rests_on("the NOx humidity factor")
        factor = equations.nox_humidity_factor(
            sample.humidity_g_per_kg(), compression_ignition=sample.settings.fuel.type == "diesel"
        )
    sample.steps["nox_humidity_factor"] = sample.mean(factor)
    return factor


def _raw_ppm_kg(sample: Sample, gases: Gases) -> dict[str, float]:
    ppm = _recorded_ppm(sample, gases)
    if not ppm:
        raise sample.refuse("the record has no gas", "Add columns such as nox_ppm and co_ppm.")
    if not gases.delay_s:
        sample.notes.assume(
            "gases_aligned", "the gases are already aligned with the exhaust flow (delay_s)"
        )
    exhaust = sample.exhaust_kg_per_s()
    if dry := ppm.keys() & set(gases.dry):
        wet_factor = _raw_wet_factor(sample, exhaust, {gas: ppm[gas] for gas in dry})
        sample.steps["wet_factor"] = sample.mean(wet_factor, exhaust)
        ppm |= {gas: ppm[gas] * wet_factor for gas in dry}
    if "nox" in ppm:
        ppm["nox"] = ppm["nox"] * _nox_factor(sample)
    return {gas: float(values * exhaust @ sample.record.step_s) for gas, values in ppm.items()}


def _raw_wet_factor(sample: Sample, exhaust: Floats, dry_ppm: dict[str, Floats]) -> Floats | float:
    fuel, air = sample.channel("fuel_kg_per_s"), sample.channel("air_kg_per_s")
    if fuel is None and "co2" in dry_ppm:
        sample.rests_on("the dry-to-wet factor from CO2")
        return equations.wet_factor_from_carbon(
            dry_carbon_pct=(dry_ppm["co2"] + dry_ppm.get("co", 0.0)) / 1e4,
            humidity_g_per_kg=sample.humidity_g_per_kg(),
            hydrogen_per_carbon=sample.hydrogen_per_carbon(),
        )
    if fuel is None:
        if air is None or np.array_equal(air, exhaust):
            raise sample.refuse(
                "dry gases cannot be made wet", "Record the fuel flow, or CO2 on a dry basis."
            )
        sample.notes.assume("fuel_flow", "fuel flow is exhaust flow less intake air")
        fuel = exhaust - air
    air = exhaust - fuel if air is None else air
    if not 0.003 < sample.mean(fuel) / max(sample.mean(air), 1e-9) < 0.08:
        raise sample.refuse(
            f"no engine burns {sample.mean(fuel):.3g} kg/s of fuel in {sample.mean(air):.3g} kg/s "
            "of air",
            "Check the units in the flows' headers.",
        )
    # While the engine cranks, the air meter reads next to nothing and the ratio means nothing.
    ratio = np.clip(fuel / np.maximum(air, 1e-6), 0, 0.1)
    return equations.wet_factor_from_flows(
        fuel_per_wet_air=ratio,
        humidity_g_per_kg=sample.humidity_g_per_kg(),
        hydrogen_pct=sample.hydrogen_pct(),
        nitrogen_pct=sample.settings.fuel.nitrogen_pct,
        oxygen_pct=sample.settings.fuel.oxygen_pct,
    )


def _diluted_ppm_kg(sample: Sample, gases: Gases) -> dict[str, float]:
    flow = sample.tunnel_kg_per_s()
    ppm = {gas: sample.mean(values, flow) for gas, values in _recorded_ppm(sample, gases).items()}
    bag = _bag_ppm(sample, sample.start.bag)
    for gas in sorted(bag.keys() & ppm.keys()):
        sample.notes.remark(
            "gas_from_bag", f"{NAMES[gas]} is taken from the bag, not from the record."
        )
    ppm |= bag
    background = _bag_ppm(sample, sample.start.background)
    dilution = _dilution_factor(sample, ppm)
    if dry := ppm.keys() & set(gases.dry):
        wet_factor, air_wet_factor = _diluted_wet_factors(sample, ppm, "co2" in dry, dilution)
        ppm |= {gas: ppm[gas] * wet_factor for gas in dry}
        background |= {gas: background[gas] * air_wet_factor for gas in dry & background.keys()}
        dilution = _dilution_factor(sample, ppm)
    for gas in ppm:
        if gas not in background:
            sample.notes.assume(
                "dilution_background", f"the dilution air holds no {NAMES[gas]} (background)"
            )
        ppm[gas] = equations.less_background(ppm[gas], background.get(gas, 0.0), dilution)
    if "nox" in ppm:
        ppm["nox"] *= sample.mean(_nox_factor(sample), flow)
    return {gas: value * sample.steps["tunnel_kg"] for gas, value in ppm.items()}


def _diluted_wet_factors(
    sample: Sample, ppm: dict[str, float], co2_is_dry: bool, dilution: float
) -> tuple[float, float]:
    """For the diluted exhaust and for the dilution air."""
    sample.rests_on("the dry-to-wet factor of diluted exhaust")
    intake = sample.mean(sample.humidity_g_per_kg())
    air = sample.start.cvs.dilution_humidity_g_per_kg
    if air is None:
        sample.notes.assume("dilution_humidity", "the dilution air is as humid as the intake air")
        air = intake
    exhaust_factor, air_factor = (
        equations.diluted_wet_factor(
            co2_pct=co2_pct,
            co2_is_dry=co2_is_dry,
            humidity_g_per_kg=humidity,
            hydrogen_per_carbon=sample.hydrogen_per_carbon(),
        )
        for co2_pct, humidity in ((ppm["co2"] / 1e4, air + (intake - air) / dilution), (0.0, air))
    )
    sample.steps["wet_factor"] = exhaust_factor
    return exhaust_factor, air_factor


def tunnel_dilution_factor(sample: Sample) -> float:
    """D, from the bag if the gases were measured raw."""
    known = sample.steps.get("dilution_factor")
    return known or _dilution_factor(sample, _bag_ppm(sample, sample.start.bag))


def _dilution_factor(sample: Sample, ppm: dict[str, float]) -> float:
    if ppm.get("co2", 0) <= 0:
        raise sample.refuse(
            "the dilution factor needs the diluted exhaust's CO2",
            f"Give co2_pct under [{sample.name}.bag].",
        )
    stoichiometric = sample.settings.figures.stoichiometric_factor
    if stoichiometric is None:
        sample.rests_on("the dilution factor and background correction")
        stoichiometric = sample.figures.stoichiometric_factor
        if sample.settings.fuel.hydrogen_pct is not None:
            stoichiometric = equations.stoichiometric_factor(sample.hydrogen_per_carbon())
    dilution = equations.dilution_factor(
        stoichiometric=stoichiometric,
        co2_pct=ppm["co2"] / 1e4,
        hc_and_co_ppm=max(ppm.get("hc", 0.0) + ppm.get("co", 0.0), 0.0),
    )
    if dilution <= 1:
        raise sample.refuse(
            f"{ppm['co2'] / 1e4:.3g} % of CO2 is not diluted exhaust", "Check gas.sampling."
        )
    sample.steps["dilution_factor"] = dilution
    return dilution


def _check_fuel_balance(sample: Sample, masses_g: dict[str, float]) -> None:
    if "CO2" not in masses_g or "fuel_kg_per_s" not in sample.record.channels:
        return
    fuel = sample.record.at("fuel_kg_per_s", sample.record.time_s)
    settings = sample.settings.fuel
    hydrogen_pct = settings.hydrogen_pct or sample.figures.hydrogen_pct
    carbon_pct = 100 - hydrogen_pct - settings.oxygen_pct - settings.nitrogen_pct
    burnt_g = 10 * carbon_pct * float(fuel @ sample.record.step_s)
    emitted_g = 12.011 * (masses_g["CO2"] / 44.01 + masses_g.get("CO", 0.0) / 28.01)
    if burnt_g > 0:
        sample.steps["carbon_recovery"] = recovery = emitted_g / burnt_g
        if abs(recovery - 1) > _FUEL_BALANCE_TOLERANCE:
            sample.notes.warn(
                "carbon_recovery",
                f"The {sample.name} run's exhaust holds {recovery:.0%} of the fuel's carbon. "
                "Check the flows, the sample line and gas.sampling.",
                share=recovery,
            )
