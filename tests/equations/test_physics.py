import pytest
from hypothesis import given
from hypothesis import strategies as st

from pems import physics

CARBON = {"co2_fraction": 0.075, "co_fraction": 0.0003, "hc_fraction": 20e-6}


def five_digits(value):
    return pytest.approx(value, rel=5e-6)


def test_worked_example():
    air = physics.intake_air_mol_per_s(
        map_kpa=180,
        barometric_kpa=95.6,
        compression_ratio=18,
        displacement_l=5.123,
        rpm=2000,
        intake_temp_c=50,
    )
    exhaust = physics.dry_exhaust_mol_per_s(
        air_mol_per_s=air, o2_fraction=0.105, no_fraction=620e-6, **CARBON
    )
    fuel = physics.fuel_g_per_s(exhaust_mol_per_s=exhaust, **CARBON)
    no = physics.pollutant_g_per_s(exhaust_mol_per_s=exhaust, fraction=620e-6, g_per_mol=30.01)
    g_per_kg = physics.fuel_factor_g_per_kg(pollutant_g=no, fuel_g=fuel)
    bsfc = physics.default_bsfc_g_per_kwh(rated_power_kw=137)
    g_per_kwh = physics.power_factor_g_per_kwh(factor_g_per_kg=g_per_kg, bsfc_g_per_kwh=bsfc)
    assert [air, exhaust, fuel, no, g_per_kg, g_per_kwh] == five_digits(
        [5.27409, 5.12954, 5.36086, 0.0954413, 17.8034, 3.97727]
    )


def test_drift_example_of_40_cfr_1065_672():
    corrected = physics.drift_corrected(
        reading=435.5,
        reference_zero=0,
        reference_span=1800.0,
        pre_zero=0.6,
        post_zero=-5.2,
        pre_span=1800.5,
        post_span=1695.8,
    )
    assert corrected == pytest.approx(450.2, abs=0.05)


def test_humidity_example_of_40_cfr_1065_670():
    corrected = physics.humidity_corrected_nox(nox=700.5, intake_water_fraction=0.022)
    assert corrected == pytest.approx(736.2, abs=0.05)


@pytest.mark.parametrize(("power_kw", "bsfc"), [(74.9, 248.4), (75, 223.4)])
def test_default_bsfc_changes_at_75_kw(power_kw, bsfc):
    assert physics.default_bsfc_g_per_kwh(rated_power_kw=power_kw) == bsfc


@given(
    air=st.floats(0.2, 30),
    richness=st.floats(0.05, 0.9),
    x=st.floats(1.5, 2.2),
    z=st.floats(0, 0.15),
    to_co=st.floats(0, 0.05),
    to_hc=st.floats(0, 0.02),
    no_per_air=st.floats(0, 0.002),
)
def test_balance_recovers_a_planted_combustion(air, richness, x, z, to_co, to_hc, no_per_air):
    carbon = richness * 0.2095 * air / (1 + x / 4 - z / 2)
    co, hexane, no = to_co * carbon, to_hc * carbon / 6, no_per_air * air
    co2, water = carbon - co - 6 * hexane, (x * carbon - 14 * hexane) / 2
    o2 = 0.2095 * air + (z * carbon - 2 * co2 - co - water - no) / 2
    dry = co2 + co + hexane + no + o2 + 0.7905 * air - no / 2
    gases = {"co2_fraction": co2 / dry, "co_fraction": co / dry, "hc_fraction": hexane / dry}
    rest = {"no_fraction": no / dry, "hydrogen_per_carbon": x, "oxygen_per_carbon": z}

    found = physics.dry_exhaust_mol_per_s(air_mol_per_s=air, o2_fraction=o2 / dry, **gases, **rest)

    assert found == pytest.approx(dry)
    assert physics.fuel_g_per_s(exhaust_mol_per_s=found, **gases) == pytest.approx(13.857 * carbon)
    assert physics.expected_o2_fraction(**gases, **rest) == pytest.approx(o2 / dry)


@given(true=st.floats(0, 3000), gain=st.floats(0.8, 1.2), offset=st.floats(-50, 50))
def test_drift_correction_undoes_any_steady_gain_and_offset(true, gain, offset):
    span = 2000 * gain + offset
    corrected = physics.drift_corrected(
        reading=true * gain + offset,
        reference_zero=0,
        reference_span=2000,
        pre_zero=offset,
        post_zero=offset,
        pre_span=span,
        post_span=span,
    )
    assert corrected == pytest.approx(true, abs=1e-6)


@pytest.mark.parametrize(("temp_c", "kpa"), [(9.5, 1.186581), (20, 2.337079)])
def test_vapour_pressure_of_40_cfr_1065_645(temp_c, kpa):
    assert physics.water_vapour_kpa(temp_c=temp_c) == pytest.approx(kpa, abs=1e-6)


def test_water_boils_at_one_atmosphere():
    assert physics.water_vapour_kpa(temp_c=100) == pytest.approx(101.325, rel=2e-5)


def test_water_in_air_of_40_cfr_1065_645():
    water = physics.air_water_fraction(relative_humidity_pct=50.77, temp_c=20, barometric_kpa=99.98)
    assert water == pytest.approx(0.011868, abs=5e-7)


@given(carbon=st.floats(0.01, 0.13), x=st.floats(1.5, 2.2), humidity=st.floats(0, 0.05))
def test_exhaust_water_is_that_of_the_fuel_and_of_the_air(carbon, x, humidity):
    """One mole of dry air burns `carbon` moles of CHx completely."""
    dry, water = 1 - carbon * x / 4, carbon * x / 2 + humidity / (1 - humidity)
    for wet, total in ((False, dry), (True, dry + water)):
        found = physics.exhaust_water_fraction(
            burnt_carbon_fraction=carbon / total,
            measured_wet=wet,
            hydrogen_per_carbon=x,
            intake_water_fraction=humidity,
        )
        assert found == pytest.approx(water / (dry + water))


def test_arguments_left_out_mean_clean_diesel_exhaust_in_dry_air():
    dry = 1 - 0.1 * 1.857 / 4
    co2, o2, water = 0.1 / dry, (0.2095 - 0.1 * (1 + 1.857 / 4)) / dry, 0.1 * 1.857 / 2
    assert physics.carbon_fraction(co2_fraction=co2) == co2
    assert physics.expected_o2_fraction(co2_fraction=co2) == pytest.approx(o2)
    found = physics.dry_exhaust_mol_per_s(air_mol_per_s=1, o2_fraction=o2, co2_fraction=co2)
    assert found == pytest.approx(dry)
    assert physics.fuel_g_per_s(exhaust_mol_per_s=dry, co2_fraction=co2) == pytest.approx(1.3857)
    found = physics.exhaust_water_fraction(burnt_carbon_fraction=co2, measured_wet=False)
    assert found == pytest.approx(water / (dry + water))
    found = physics.exhaust_pm_mg_per_m3(gain_mg=0.5, sampled_m3=0.1, dilution_ratio=8)
    assert found == pytest.approx(40)


def test_molar_mass_of_dry_exhaust():
    found = physics.dry_exhaust_g_per_mol(co2_fraction=0.1, o2_fraction=0.05)
    assert found == pytest.approx(4.401 + 1.6 + 0.85 * 28.16)


def test_drift_correction_on_a_zero_gas_that_is_not_zero():
    corrected = physics.drift_corrected(
        reading=60,
        reference_zero=10,
        reference_span=110,
        pre_zero=18,
        post_zero=22,
        pre_span=95,
        post_span=105,
    )
    assert corrected == pytest.approx(60)


def test_buoyancy_example_of_40_cfr_1065_690():
    air = physics.air_density_kg_per_m3(pressure_kpa=99.98, temp_c=20, water_fraction=0.011868)
    mass_mg = physics.buoyancy_corrected_mg(
        mass_mg=100, air_kg_per_m3=air, filter_kg_per_m3=920, weight_kg_per_m3=8000
    )
    assert (air, mass_mg) == pytest.approx((1.182818, 100.11393), rel=1e-6)


def test_composite_skips_a_mode_with_no_share_and_needs_a_share_for_each():
    assert physics.composite(modal_values=[4, float("nan"), 8], time_shares=[0.25, 0, 0.75]) == 7
    with pytest.raises(ValueError, match="shorter"):
        physics.composite(modal_values=[4, 8], time_shares=[1])
