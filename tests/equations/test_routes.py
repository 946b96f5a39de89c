"""The worked example, recorded in each of the ways that lead to mass rates."""

import pytest
from support import (
    EXAMPLE_ENGINE,
    EXAMPLE_GASES,
    EXAMPLE_SETTINGS,
    factor_values,
    make_run,
    make_stream,
)

from pems import InputError
from pems.analysis.pipeline import analyse
from pems.model.sections.stream import SourceSettings

G_PER_S = {"fuel": 5.36086, "CO": 0.0431035, "CO2": 16.9313, "HC": 0.00884128, "NO": 0.0954413}
AIR_G_PER_S = 5.27409 * 28.97
DRY_MOL_PER_S = 5.12954
WATER_MOL_PER_S = DRY_MOL_PER_S * 0.0753 * 1.857 / 2


def analysed(channels, source=None, **given):
    options = {"settings": SourceSettings(**(source or {}))}
    return analyse(make_run(make_stream(options=options, **channels), **EXAMPLE_SETTINGS | given))


def assert_example(analysis, rel=1e-5):
    values = factor_values(analysis)
    assert {p: values["all", p, "g/h"] / 3600 for p in G_PER_S} == pytest.approx(G_PER_S, rel=rel)
    assert values["all", "NO", "g/kg"] == pytest.approx(17.8034, rel=rel)
    assert values["all", "NO", "g/kWh"] == pytest.approx(3.97727, rel=rel)
    assert values["all", "NOx", "g/kg"] == pytest.approx(17.8034 * 46.01 / 30.01, rel=rel)


@pytest.mark.parametrize(
    ("route", "flow", "rel"),
    [
        ("speed_density", EXAMPLE_ENGINE, 1e-5),
        ("air_flow", {"air_g_per_s": AIR_G_PER_S}, 1e-5),
        ("fuel_flow", {"fuel_g_per_s": 5.36086}, 1e-5),
        ("fuel_flow", {"fuel_l_per_h": 5.36086 * 3.6 / 0.84}, 1e-5),
        (
            "exhaust_flow",
            {"exhaust_flow_l_per_s": (DRY_MOL_PER_S + WATER_MOL_PER_S) * 24.055},
            1e-4,
        ),
        # The example's O2 is a little below what its CO2 implies, so its masses do not add up.
        ("exhaust_flow", {"exhaust_flow_g_per_s": AIR_G_PER_S + 5.36086}, 1e-2),
    ],
)
def test_each_flow_gives_the_worked_example(route, flow, rel):
    analysis = analysed(EXAMPLE_GASES | flow)
    assert analysis.rates.route == route
    assert_example(analysis, rel)


def test_recorded_rates_get_their_fuel_from_carbon():
    analysis = analysed({f"{p.lower()}_g_per_s": v for p, v in G_PER_S.items() if p != "fuel"})
    assert analysis.rates.route == "rates"
    assert_example(analysis)


def test_gases_alone_give_no_hourly_rate():
    analysis = analysed(EXAMPLE_GASES)
    values = factor_values(analysis)
    assert analysis.rates.route == "ratios"
    assert values["all", "NO", "g/kg"] == pytest.approx(17.8034, rel=1e-5)
    assert {unit for _, _, unit in values} == {"g/kg", "g/kWh"}
    assert any("not weighted by flow" in warning for warning in analysis.notes.warnings)


def test_wet_gases_are_dried():
    dry_share = DRY_MOL_PER_S / (DRY_MOL_PER_S + WATER_MOL_PER_S)
    wet = {name: value * dry_share for name, value in EXAMPLE_GASES.items()}
    analysis = analysed(wet | EXAMPLE_ENGINE, {"gas_basis": "wet"})
    assert_example(analysis)
    # The water cancels in every mass rate of this route, but not in the dry flow.
    assert analysis.rates.exhaust_mol_per_s == pytest.approx(DRY_MOL_PER_S, rel=1e-5)


@pytest.mark.parametrize(("basis", "reading"), [("propane", 40), ("carbon", 120)])
def test_hc_in_another_basis(basis, reading):
    assert_example(
        analysed(EXAMPLE_GASES | EXAMPLE_ENGINE | {"hc_ppm": reading}, {"hc_basis": basis})
    )


def test_without_o2_the_balance_is_closed_and_says_so():
    analysis = analysed({k: v for k, v in EXAMPLE_GASES.items() if k != "o2_pct"} | EXAMPLE_ENGINE)
    assert_example(analysis, rel=0.01)
    assert any("O2 was not measured, so" in warning for warning in analysis.notes.warnings)


def test_measured_torque_replaces_the_assumed_bsfc():
    values = factor_values(analysed(EXAMPLE_GASES | EXAMPLE_ENGINE | {"torque_nm": 400}))
    assert values["all", "NO", "g/kWh"] == pytest.approx(0.0954413 * 3600 / 83.7758, rel=1e-5)


def test_a_second_route_that_disagrees_is_reported():
    analysis = analysed(EXAMPLE_GASES | EXAMPLE_ENGINE | {"air_g_per_s": AIR_G_PER_S / 1.25})
    assert analysis.agreement == pytest.approx({"speed_density": 1.25}, rel=1e-5)
    assert any("+25%" in warning for warning in analysis.notes.warnings)


def test_asking_for_an_impossible_route_names_what_it_lacks():
    with pytest.raises(InputError, match="air_flow route needs air_g_per_s"):
        analysed(EXAMPLE_GASES | EXAMPLE_ENGINE, method={"route": "air_flow"})
