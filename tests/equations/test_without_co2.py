"""Factors from an engine's own sensors, against exhaust that was burnt atom by atom."""

import numpy as np
import pytest
from burnt import AIR_G_PER_MOL, ENGINE, FUEL_G_PER_MOL, H_PER_C, INTAKE_O2, O_PER_C, SETTINGS, burn
from hypothesis import given, settings
from hypothesis import strategies as st
from support import factor_values, make_run, make_stream

from pems import physics
from pems.analysis.pipeline import analyse
from pems.model.errors import InputError
from pems.model.sections.stream import SourceSettings
from pems.simulate.scr_engine import simulate_scr

AIR, HUMID = burn().air, 0.011868 / (1 - 0.011868)  # mol/s; water for a mole of dry air
CARBON, NOX = 0.09 * AIR, 4e-4 * AIR
O2 = INTAKE_O2 * AIR - CARBON * (1 + H_PER_C / 4 - O_PER_C / 2)
DRY = (1 - INTAKE_O2) * AIR + O2 + CARBON
WATER = HUMID * AIR + CARBON * H_PER_C / 2
FUEL_G_PER_S, NOX_G_PER_S = CARBON * FUEL_G_PER_MOL, NOX * 46.01
DRY_G_PER_S = 44.01 * CARBON + 32 * O2 + 28.16 * (DRY - CARBON - O2)
SOURCES = {
    "exhaust": {"exhaust_flow_g_per_s": DRY_G_PER_S + 18.015 * WATER},
    "volume": {"exhaust_flow_l_per_s": (DRY + WATER) * 24.055},
    "air": {"air_g_per_s": AIR * AIR_G_PER_MOL},
    "engine": ENGINE,
    "fuel": {"fuel_l_per_h": FUEL_G_PER_S * 3.6 / 0.9},
}


def steady(*sources, basis=None, given=None, **more):
    whole = DRY if basis == "dry" else DRY + WATER
    channels = {"nox_ppm": 1e6 * NOX / whole}
    for source in sources:
        channels |= {"o2_pct": 100 * O2 / whole} if source == "o2" else SOURCES[source]
    options = {"settings": SourceSettings(gas_basis=basis)}
    channels = {name: value for name, value in (channels | more).items() if value is not None}
    stream = make_stream(options=options, **channels)
    return analyse(make_run(stream, **(SETTINGS | (given or {}))))


def scr(*dropped, given=None, **changed):
    channels = {k: v for k, v in (SCR.channels | changed).items() if k not in dropped}
    return analyse(make_run(make_stream(time_s=SCR.time_s, **channels), **(given or {})))


def budget(analysis, *key):
    return next(b for b in analysis.budgets if (b.mode, b.pollutant, b.unit) == ("all", *key))


SCR = simulate_scr(seed=2, duration_s=1200)


@pytest.mark.parametrize("basis", [None, "wet", "dry"])
@pytest.mark.parametrize(
    ("route", "sources"),
    [
        ("exhaust_flow", ("exhaust", "fuel")),
        ("exhaust_flow", ("exhaust", "o2")),
        ("exhaust_flow", ("volume", "fuel")),
        ("air_flow", ("air", "fuel")),
        ("air_flow", ("air", "o2")),
        ("speed_density", ("engine", "o2")),
        ("fuel_flow", ("fuel", "o2", "engine")),
    ],
)
def test_each_route_finds_the_planted_rates(route, sources, basis):
    analysis = steady(*sources, basis=basis)
    found = factor_values(analysis)
    assert analysis.rates.route == route
    assert found["all", "NOx", "g/h"] == pytest.approx(3600 * NOX_G_PER_S, rel=1e-3)
    assert found["all", "fuel", "g/h"] == pytest.approx(3600 * FUEL_G_PER_S, rel=1e-3)
    assert ("all", "CO2", "g/h") not in found
    assert bool(analysis.notes.with_code("sensors_read_wet")) == (basis is None)


def test_a_flow_alone_gives_grams_an_hour_and_o2_alone_grams_a_kilogram():
    assert factor_values(steady("exhaust")) == {
        ("all", "NOx", "g/h"): pytest.approx(3600 * NOX_G_PER_S, rel=0.005)
    }
    found = factor_values(steady("o2"))
    assert found["all", "NOx", "g/kg"] == pytest.approx(1000 * NOX_G_PER_S / FUEL_G_PER_S, rel=1e-3)
    assert ("all", "NOx", "g/h") not in found


def test_recorded_weather_stands_in_for_the_site():
    site = {k: v for k, v in SETTINGS["site"].items() if "temp" not in k and "humid" not in k}
    dry_air = steady("air", "o2", given={"site": site})
    recorded = steady("air", "o2", given={"site": site}, humidity_pct=50.77, ambient_temp_c=20)
    fuel = [factor_values(one)["all", "fuel", "g/h"] / 3600 for one in (dry_air, recorded)]
    assert fuel[0] > 1.005 * FUEL_G_PER_S
    assert fuel[1] == pytest.approx(FUEL_G_PER_S, rel=1e-3)
    assert dry_air.notes.with_code("intake_humidity")


def test_o2_checks_the_flow_against_the_fuel_rate():
    assert steady("air", "fuel", "o2").agreement == {"oxygen": pytest.approx(1, abs=1e-3)}
    wrong = steady("air", "fuel", "o2", air_g_per_s=1.3 * AIR * AIR_G_PER_MOL)
    assert wrong.notes.with_code("routes_disagree")[0].fields["ratio"] == pytest.approx(1.3, 1e-3)


def test_flow_error_cancels_only_where_fuel_comes_from_the_same_flow():
    given = {"accuracy": {"flow_pct": 4, "fuel_pct": 3}}
    recorded, by_o2 = (steady("air", source, given=given) for source in ("fuel", "o2"))
    assert budget(recorded, "NOx", "g/kg").parts_pct["flow"] == pytest.approx(5, abs=0.1)
    assert budget(recorded, "fuel", "g/h").total_pct == 3
    assert budget(by_o2, "NOx", "g/kg").parts_pct["flow"] == 0
    assert budget(recorded, "NOx", "g/h").parts_pct["analyser"] == pytest.approx(10, abs=0.1)


def test_a_five_gas_analyser_is_still_asked_for_its_co2():
    with pytest.raises(InputError, match="co2_pct is missing"):
        steady("engine", "o2", co_pct=0.02)
    assert steady("air", "o2", co_pct=0.02).notes.with_code("co2_not_found")


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(0, 0.12), st.floats(1.5, 3), st.floats(0, 0.3), st.floats(0, 0.04))
def test_o2_gives_back_the_carbon_that_was_burnt(carbon, x, z, water_in):
    o2 = 0.2095 - carbon * (1 + x / 4 - z / 2)
    dry = 0.7905 + o2 + carbon
    wet = dry + carbon * x / 2 + water_in / (1 - water_in)
    fuel = {"hydrogen_per_carbon": x, "oxygen_per_carbon": z, "intake_water_fraction": water_in}
    for whole in (dry, wet):
        found = physics.co2_fraction_from_o2(
            o2_fraction=o2 / whole, measured_wet=whole is wet, **fuel
        )
        assert found == pytest.approx(carbon / dry, abs=1e-12)


@pytest.mark.parametrize(
    "dropped",
    [(), ("exhaust_flow_g_per_s",), ("exhaust_flow_g_per_s", "air_g_per_s"), ("fuel_l_per_h",)],
)
def test_the_simulated_engine_gives_its_true_nox(dropped):
    analysis = scr(*dropped)
    rows = {f.unit: f for f in analysis.factors if (f.mode, f.pollutant) == ("all", "NOx")}
    for unit, key in (("g/h", "nox_g_per_h"), ("g/kg", "nox_g_per_kg"), ("g/kWh", "nox_g_per_kwh")):
        assert rows[unit].value == pytest.approx(SCR.truth[key], rel=0.03)
        assert rows[unit].ci_low < rows[unit].value < rows[unit].ci_high
        assert 8 < budget(analysis, "NOx", unit).total_pct < 25
    assert analysis.studies.catalyst.conversion == pytest.approx(SCR.truth["conversion"], abs=0.01)


@pytest.mark.parametrize("with_analyser", [False, True])
def test_a_warming_sensor_hides_only_its_own_seconds(with_analyser):
    co2 = {"co2_pct": 7 * SCR.rates["fuel_g_per_s"] * 31 / SCR.channels["air_g_per_s"]}
    dropped = ["exhaust_flow_g_per_s"] * with_analyser
    analysis = scr(*dropped, **(co2 if with_analyser else {}))
    assert analysis.quality.valid.sum() >= 1195
    (note,) = analysis.notes.with_code("sensor_silent")
    assert note.fields["seconds"] == pytest.approx(SCR.truth["silent_s"], abs=3)
    assert note.grade == "caution"
    silent, nox = np.isnan(SCR.channels["nox_ppm"]), SCR.rates["nox_g_per_s"]
    most = SCR.rates["nox_in_g_per_s"][silent].sum() / nox[~silent].sum()
    assert note.fields["most_hidden"] == pytest.approx(most, rel=0.05)


def test_silence_is_told_where_the_same_sensor_gives_the_fuel():
    (note,) = scr("fuel_l_per_h", "o2_in_pct").notes.with_code("sensor_silent")
    assert note.fields["seconds"] == pytest.approx(SCR.truth["silent_s"], abs=3)


def test_a_sensor_before_the_catalyst_gives_no_tailpipe_nox():
    analysis = scr("nox_ppm", "o2_pct")
    assert {factor.pollutant for factor in analysis.factors} == {"fuel"}
    assert analysis.notes.with_code("no_tailpipe_nox")
    true = 3600 * SCR.rates["nox_in_g_per_s"][np.isfinite(SCR.channels["nox_in_ppm"])].mean()
    assert analysis.studies.catalyst.engine_out_g_per_h == pytest.approx(true, rel=0.02)


def test_swapped_sensors_are_noticed():
    analysis = scr(nox_ppm=SCR.channels["nox_in_ppm"], nox_in_ppm=SCR.channels["nox_ppm"])
    assert analysis.notes.with_code("nox_rises_over_catalyst")
    assert analysis.grade == "unreliable"


def test_work_is_torque_less_friction():
    torque = {"rpm": 1500, "torque_pct": 50, "friction_pct": 10}
    power_kw = 0.4 * 400 * 1500 * 2 * np.pi / 60_000
    machine = {"machine": {"reference_torque_nm": 400}}
    for analysis in (
        steady("air", "fuel", reference_torque_nm=400, **torque),
        steady("air", "fuel", given=machine, reference_torque_nm=900, **torque),
    ):
        found = factor_values(analysis)["all", "NOx", "g/kWh"]
        assert found == pytest.approx(3600 * NOX_G_PER_S / power_kw, rel=1e-3)


@pytest.mark.parametrize(
    ("dropped", "code"),
    [("reference_torque_nm", "no_reference_torque"), ("friction_pct", "no_friction_torque")],
)
def test_per_cent_torque_alone_is_no_work(dropped, code):
    analysis = scr(dropped)
    assert analysis.work.power_kw is None
    assert analysis.notes.with_code(code)


def test_indicated_torque_taken_for_net_is_named_with_its_error():
    indicated, friction = (9 * SCR.channels[name] for name in ("torque_pct", "friction_pct"))
    assert not scr(torque_nm=indicated - friction).notes.with_code("torque_includes_friction")
    analysis = scr(torque_nm=indicated)
    (note,) = analysis.notes.with_code("torque_includes_friction")
    rpm = SCR.channels["rpm"]
    error = -(friction * rpm).sum() / (indicated * rpm).sum()
    assert note.fields["error"] == pytest.approx(error, abs=0.05)


@pytest.mark.parametrize("gas", ["o2_pct", "co2_pct"])
def test_a_fuel_cut_counts_as_no_fuel_and_no_nox(gas):
    cut = np.arange(60) % 20 >= 18
    burning, air = {"o2_pct": (100 * O2 / DRY, 20.5), "co2_pct": (100 * CARBON / DRY, 0.0)}[gas]
    readings = {gas: np.where(cut, air, burning), "fuel_g_per_s": FUEL_G_PER_S * ~cut}
    found = factor_values(steady(basis="dry", **readings))
    assert found["all", "fuel", "g/h"] == pytest.approx(0.9 * 3600 * FUEL_G_PER_S)
    assert found["all", "NOx", "g/h"] == pytest.approx(0.9 * 3600 * NOX_G_PER_S, rel=1e-3)


def test_a_run_that_gives_no_factor_says_why():
    with pytest.raises(InputError, match="only before the catalyst"):
        steady("exhaust", nox_ppm=None, nox_in_ppm=400)


def test_a_gap_in_a_recorded_nox_rate_keeps_the_fuel():
    warm = np.arange(300) >= 100
    stream = make_stream(
        seconds=300, fuel_g_per_s=1.0 + warm, nox_g_per_s=np.where(warm, 0.01, np.nan)
    )
    analysis = analyse(make_run(stream, cleaning={"frozen": False}))
    found = factor_values(analysis)
    assert (found["all", "fuel", "g/h"], found["all", "NOx", "g/kg"]) == pytest.approx((6000, 5))
    assert analysis.notes.with_code("sensor_silent")[0].fields["seconds"] == 100


def test_an_engine_that_only_idles_may_do_little_work():
    idle = steady("air", "fuel", rpm=700, torque_nm=100)
    assert not idle.notes.with_code("work_implausible")
    assert steady("air", "fuel", rpm=1800, torque_nm=40).notes.with_code("work_implausible")


@pytest.mark.parametrize(
    ("times", "displacement_l", "named"),
    [(1, 5.9, False), (1, None, False), (3.6, 5.9, True), (1 / 3.6, None, True)],
)
def test_a_wrong_flow_beside_a_fuel_rate_is_named_without_o2(times, displacement_l, named):
    given = {"machine": {"displacement_l": displacement_l}}
    flow = times * SCR.channels["exhaust_flow_g_per_s"]
    analysis = scr("o2_pct", "o2_in_pct", given=given, exhaust_flow_g_per_s=flow)
    assert bool(analysis.notes.with_code("flow_implausible")) == named


def test_friction_that_is_written_as_a_negative_torque_is_still_a_loss():
    found = factor_values(scr(friction_pct=-SCR.channels["friction_pct"]))
    assert found["all", "NOx", "g/kWh"] == pytest.approx(SCR.truth["nox_g_per_kwh"], rel=0.03)


def test_friction_that_is_always_zero_was_not_recorded():
    analysis = scr(friction_pct=0 * SCR.channels["friction_pct"])
    assert analysis.work.power_kw is None
    assert analysis.notes.with_code("no_friction_torque")


def test_a_gap_in_the_o2_that_gives_the_flow_is_told():
    dropped = ("exhaust_flow_g_per_s", "air_g_per_s", "o2_in_pct")
    assert [n.fields["channel"] for n in scr(*dropped).notes.with_code("sensor_silent")] == [
        "nox_ppm"
    ]
    gap = (SCR.time_s >= 800) & (SCR.time_s < 1100)
    analysis = scr(*dropped, o2_pct=np.where(gap, np.nan, SCR.channels["o2_pct"]))
    notes = {note.fields["channel"]: note for note in analysis.notes.with_code("sensor_silent")}
    assert analysis.rates.route == "fuel_flow"
    assert notes["o2_pct"].fields["seconds"] == pytest.approx(300, abs=3)
    assert notes["o2_pct"].grade == "caution"
