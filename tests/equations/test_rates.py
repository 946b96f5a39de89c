"""Every route and setting, against an exhaust whose true flows are known."""

import numpy as np
import pytest
from burnt import AIR_G_PER_MOL, ENGINE, HUMIDITY, SETTINGS, burn
from support import factor_values, make_run, make_stream

from pems import InputError
from pems.analysis.pipeline import analyse
from pems.model.flags import Flag
from pems.model.sections.stream import SourceSettings

TRUE = burn()
WET_MOL_PER_S = TRUE.dry + TRUE.water
AIR = {"air_g_per_s": TRUE.air * AIR_G_PER_MOL}
# The water equation leaves out unburnt hydrogen and the fuel's oxygen.
WITH_WATER = 1e-3


def analysed(channels, source=None, **changed):
    stream = make_stream(options={"settings": SourceSettings(**(source or {}))}, **channels)
    return analyse(make_run(stream, **SETTINGS | changed))


def rates(analysis):
    values = factor_values(analysis).items()
    return {name: v / 3600 for (mode, name, unit), v in values if (mode, unit) == ("all", "g/h")}


def litres(mol_per_s, temp_c):
    return mol_per_s * 8.314 * (273.15 + temp_c) / 101.325


@pytest.mark.parametrize(
    ("flow", "source", "rel"),
    [
        (ENGINE, {}, 1e-9),
        (AIR, {}, 1e-9),
        ({"fuel_g_per_s": TRUE.g_per_s["fuel"]}, {}, 1e-9),
        ({"fuel_l_per_h": TRUE.g_per_s["fuel"] * 3.6 / 0.9}, {}, 1e-9),
        ({"exhaust_flow_l_per_s": litres(TRUE.dry, 20)}, {"flow_basis": "dry"}, 1e-9),
        (
            {"exhaust_flow_l_per_s": litres(TRUE.dry, 0)},
            {"flow_basis": "dry", "flow_reference_c": 0},
            1e-9,
        ),
        ({"exhaust_flow_l_per_s": litres(WET_MOL_PER_S, 25)}, {"flow_reference_c": 25}, WITH_WATER),
        ({"exhaust_flow_g_per_s": TRUE.dry_g_per_s}, {"flow_basis": "dry"}, 1e-9),
        ({"exhaust_flow_g_per_s": TRUE.dry_g_per_s + 18.015 * TRUE.water}, {}, WITH_WATER),
    ],
)
def test_each_flow_gives_the_true_rates(flow, source, rel):
    analysis = analysed(TRUE.dry_gases | flow, source)
    assert rates(analysis) == pytest.approx(TRUE.g_per_s, rel=rel)
    assert analysis.rates.exhaust_mol_per_s == pytest.approx(TRUE.dry, rel=rel)


def test_wet_gases_in_a_wet_flow_need_no_water_at_all():
    flow = {"exhaust_flow_l_per_s": litres(WET_MOL_PER_S, 20)}
    analysis = analysed(TRUE.wet_gases | flow, {"gas_basis": "wet"})
    assert rates(analysis) == pytest.approx(TRUE.g_per_s)
    assert analysis.rates.exhaust_mol_per_s == pytest.approx(TRUE.dry, rel=WITH_WATER)


def test_without_o2_the_other_gases_imply_it():
    gases = {name: value for name, value in TRUE.dry_gases.items() if name != "o2_pct"}
    assert rates(analysed(gases | AIR)) == pytest.approx(TRUE.g_per_s)


def test_nox_read_in_place_of_no_enters_the_balance():
    gases = {name.replace("no_", "nox_"): value for name, value in TRUE.dry_gases.items()}
    expected = {name: rate for name, rate in TRUE.g_per_s.items() if name != "NO"}
    assert rates(analysed(gases | AIR)) == pytest.approx(expected)
    del gases["o2_pct"]
    assert rates(analysed(gases | AIR)) == pytest.approx(expected)


def test_co2_alone_is_taken_as_complete_burning():
    fuel, dry = {"hydrogen_per_carbon": 2}, 1 - 0.1 * 2 / 4
    channels = {"co2_pct": 10 / dry, "air_g_per_s": 28.97}
    found = rates(analysed(channels, fuel=fuel, site={}))
    assert found == pytest.approx({"CO2": 4.401, "fuel": 1.4})
    channels = {"co2_pct": 10 / dry, "exhaust_flow_l_per_s": litres(dry + 0.1, 20)}
    assert rates(analysed(channels, fuel=fuel, site={})) == pytest.approx(found)


def test_nox_is_no_plus_no2_unless_it_was_read_itself():
    true = burn(no2_share=0.3)
    channels = true.dry_gases | {"fuel_g_per_s": true.g_per_s["fuel"]}
    assert rates(analysed(channels)) == pytest.approx(true.g_per_s)
    half_ppm = (channels["no_ppm"] + channels["no2_ppm"]) / 2
    found = rates(analysed(channels | {"nox_ppm": half_ppm}))
    assert found["NOx"] == pytest.approx(true.g_per_s["NOx"] / 2)


def test_humidity_correction_multiplies_no_and_nox_only():
    found = rates(analysed(TRUE.dry_gases | AIR, method={"nox_humidity_correction": True}))
    factor = 9.953 * HUMIDITY + 0.832
    expected = {n: rate * (factor if "NO" in n else 1) for n, rate in TRUE.g_per_s.items()}
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("site", [{"ambient_temp_c": 20}, {"relative_humidity_pct": 50}])
def test_humidity_correction_needs_both_temperature_and_humidity(site):
    with pytest.raises(InputError, match="needs the weather"):
        analysed(TRUE.dry_gases | AIR, method={"nox_humidity_correction": True}, site=site)


def test_a_recorded_barometer_counts_unless_the_site_gives_one():
    site = {key: value for key, value in SETTINGS["site"].items() if key != "barometric_kpa"}
    channels = TRUE.dry_gases | ENGINE
    recorded = analysed(channels | {"barometric_kpa": 99.98}, site=site)
    assert rates(recorded) == pytest.approx(TRUE.g_per_s)
    assert rates(analysed(channels | {"barometric_kpa": 80})) == pytest.approx(TRUE.g_per_s)


def test_recorded_rates_give_fuel_by_their_carbon_or_as_recorded():
    channels = {f"{name.lower()}_g_per_s": TRUE.g_per_s[name] for name in ("CO", "CO2", "HC", "NO")}
    assert rates(analysed(channels)) == pytest.approx(TRUE.g_per_s)
    assert rates(analysed(channels | {"fuel_l_per_h": 8}))["fuel"] == pytest.approx(2)
    assert rates(analysed({"co2_g_per_s": 44.01}))["fuel"] == pytest.approx(15.4)


def test_a_recorded_pm_rate_stands_beside_computed_rates():
    assert rates(analysed(TRUE.dry_gases | AIR | {"pm_g_per_s": 0.002}))["PM2.5"] == (
        pytest.approx(0.002)
    )


def test_a_given_bsfc_turns_fuel_into_work():
    values = factor_values(analysed(TRUE.dry_gases | AIR))
    g_per_kg = 1000 * TRUE.g_per_s["CO"] / TRUE.g_per_s["fuel"]
    assert values["all", "CO", "g/kWh"] == pytest.approx(0.26 * g_per_kg)


def test_an_engine_that_is_driven_does_no_negative_work():
    power_kw = np.tile([90.0, 90, -30], 20)
    values = factor_values(analysed(TRUE.dry_gases | AIR | {"power_kw": power_kw}))
    assert values["all", "CO", "g/kWh"] == pytest.approx(3600 * TRUE.g_per_s["CO"] / 60)


@pytest.mark.parametrize(("missing_s", "used"), [(6, True), (7, False)])
def test_power_counts_if_it_covers_nine_seconds_in_ten(missing_s, used):
    power_kw = np.where(np.arange(60) < missing_s, np.nan, 30.0)
    values = factor_values(analysed(TRUE.dry_gases | AIR | {"power_kw": power_kw}))
    work_kw = 30 if used else 3600 * TRUE.g_per_s["fuel"] / 260
    assert values["all", "CO", "g/kWh"] == pytest.approx(3600 * TRUE.g_per_s["CO"] / work_kw)


def test_the_route_asked_for_is_used_and_the_others_check_it():
    flows = {"air_g_per_s": 2 * AIR["air_g_per_s"], "fuel_g_per_s": TRUE.g_per_s["fuel"] / 4}
    channels = TRUE.dry_gases | ENGINE | flows
    channels["air_g_per_s"] = np.where(np.arange(60) < 20, np.nan, channels["air_g_per_s"])
    analysis = analysed(channels, method={"route": "speed_density"})
    assert rates(analysis) == pytest.approx(TRUE.g_per_s)
    assert analysis.agreement == pytest.approx({"air_flow": 2, "fuel_flow": 0.25})
    assert analysed(channels, method={"route": "ratios"}).agreement == {}


def test_a_recorded_co2_rate_checks_the_flow():
    analysis = analysed(TRUE.dry_gases | AIR | {"co2_g_per_s": 44.01})
    assert analysis.agreement == pytest.approx({"rates": 15.4 / TRUE.g_per_s["fuel"]})


@pytest.mark.parametrize(
    ("flow", "missing", "valid_s"),
    [
        (AIR, "air_g_per_s", 40),
        (AIR, "o2_pct", 40),
        ({"fuel_g_per_s": 2}, "o2_pct", 60),
        ({"fuel_g_per_s": 2}, "no_ppm", 40),
    ],
)
def test_a_second_counts_if_it_has_what_its_route_needs(flow, missing, valid_s):
    channels = TRUE.dry_gases | flow
    channels[missing] = np.where(np.arange(60) < 20, np.nan, channels[missing])
    quality = analysed(channels).quality
    assert (quality.valid.sum(), np.count_nonzero(quality.flags == Flag.MISSING)) == (
        valid_s,
        60 - valid_s,
    )


def test_a_second_fuel_rate_with_gaps_costs_no_second():
    litres_per_h = np.where(np.arange(60) < 20, np.nan, 9.0)
    assert analysed({"fuel_g_per_s": 2, "fuel_l_per_h": litres_per_h}).quality.valid.all()


@pytest.mark.parametrize(("power_kw", "work_kw"), [(0.5, 0.5), (0, 7200 / 260)])
def test_power_that_is_never_above_zero_is_no_measure_of_work(power_kw, work_kw):
    values = factor_values(analysed({"fuel_g_per_s": 2, "co_g_per_s": 0.1, "power_kw": power_kw}))
    assert values["all", "CO", "g/kWh"] == pytest.approx(360 / work_kw)


def test_every_default_that_moves_a_rate_is_shown_and_no_setting_is():
    def assumed(analysis):
        return {note.code for note in analysis.notes if note.level == "assumption"}

    defaults = {"barometric_pressure", "compression_ratio", "volumetric_efficiency"}
    defaults |= {"fuel_composition", "gas_basis", "hc_basis"}
    bare = {"machine": {"displacement_l": 4.4}, "site": {}, "fuel": {}}
    assert assumed(analysed(TRUE.dry_gases | ENGINE, **bare)) >= defaults
    bases = {"gas_basis": "dry", "hc_basis": "hexane"}
    assert not assumed(analysed(TRUE.dry_gases | ENGINE, bases)) & defaults
    assert "fuel_density" in assumed(analysed({"fuel_l_per_h": 9}, fuel={}))
    flow = TRUE.dry_gases | {"exhaust_flow_l_per_s": 90}
    assert assumed(analysed(flow)) >= {"flow_basis", "flow_reference"}
