"""Cold start, regeneration, load bins and volumetric efficiency."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import START_S, factor_values, make_run, make_stream

import pems
from pems.analysis.pipeline import analyse
from pems.analysis.studies.cold_start import cold_start_seconds
from pems.model.errors import InputError
from pems.simulate.scr_engine import DISPLACEMENT_L, VOLUMETRIC_EFFICIENCY, simulate_scr

T = np.arange(3000)
SCR = simulate_scr(seed=3, duration_s=3600, regeneration_s=(2000, 2900))
FLOWS = ("exhaust_flow_g_per_s", "air_g_per_s")


def scr(*dropped, of=SCR, **given):
    channels = {name: values for name, values in of.channels.items() if name not in dropped}
    given = {"machine": {"displacement_l": DISPLACEMENT_L}} | given
    return analyse(make_run(make_stream(time_s=of.time_s, **channels), **given))


@pytest.mark.parametrize(
    ("coolant_c", "seconds"),
    [
        (20 + 0.1 * T, 500),
        (np.minimum(20 + 0.1 * T, 60), 660),
        (-10 + 0.02 * T, 1200),
        (np.full(3000, 85.0), 0),
        (np.full(3000, 55.0), 0),
    ],
)
def test_a_cold_start_ends_as_the_in_service_rule_says(coolant_c, seconds):
    assert cold_start_seconds(coolant_c, T, T >= 0).tolist() == (seconds > T).tolist()


def test_a_second_start_after_a_long_stop():
    coolant_c = np.minimum(20 + 0.125 * (T % 2000), 85)
    cold = cold_start_seconds(coolant_c, T, (T < 1000) | (T >= 2000))
    assert np.flatnonzero(cold).tolist() == [*range(400), *range(2000, 2400)]


def test_a_cold_start_stands_beside_totals_that_include_it():
    cold = T < 400
    channels = {"fuel_g_per_s": np.where(cold, 1, 2), "nox_g_per_s": np.where(cold, 0.03, 0.002)}
    stream = make_stream(seconds=3000, coolant_temp_c=np.minimum(20 + T / 8, 85), **channels)
    analysis = analyse(make_run(stream, cleaning={"frozen": False}))
    period = analysis.studies.cold_start
    assert period.spans_s == [(START_S, START_S + 400)]
    nox = next(row for row in period.emitted if row.pollutant == "NOx")
    assert (nox.amount, nox.share) == pytest.approx((12, 12 / 17.2))
    assert (nox.per_h, nox.per_kg, nox.rest_per_h, nox.rest_per_kg) == pytest.approx(
        (108, 30, 7.2, 1)
    )
    assert factor_values(analysis)["all", "NOx", "g/h"] == pytest.approx(17.2 * 1.2)


def test_regeneration_from_the_filters_status():
    analysis = scr()
    period, within = analysis.studies.regeneration, SCR.channels["regenerating"] > 0
    assert period.seconds == pytest.approx(900, abs=1)
    nox = next(row for row in period.emitted if row.pollutant == "NOx")
    assert nox.amount == pytest.approx(SCR.rates["nox_g_per_s"][within].sum() / 5, rel=0.03)
    assert analysis.notes.with_code("regeneration")


def test_regeneration_from_the_exhaust_temperature():
    period = scr("regenerating").studies.regeneration
    assert period.found_from == "exhaust_temp_c"
    assert all(START_S + 2000 <= first < stop <= START_S + 2960 for first, stop in period.spans_s)
    assert period.seconds > 600


def test_full_load_is_hot_but_no_regeneration():
    load = np.where(T % 1500 < 700, 1.0, 0.4)
    stream = make_stream(seconds=3000, fuel_g_per_s=8 * load, exhaust_temp_c=150 + 420 * load)
    studies = analyse(make_run(stream, cleaning={"frozen": False})).studies
    assert studies.regeneration is None
    assert "regeneration" not in studies.not_studied


def test_load_bins_match_the_backhoe_workbook(measured):
    frame = pd.read_csv(measured / "in-service/load-bins-backhoe8-input.csv")
    expected = pd.read_csv(measured / "in-service/load-bins-backhoe8-expected.csv")
    settings = {"cleaning": {"frozen": False, "spikes": False}}
    result = pems.process(frame.assign(time=frame.index), settings=settings)
    bins = pd.DataFrame([row | row["rates"] for row in result.summary["studies"]["load_bins"]])
    for name in expected:
        assert bins[name].tolist() == pytest.approx(expected[name].tolist(), rel=1e-7)
    fuel_g = expected["seconds"] * expected["fuel_g_per_s"]
    assert bins["fuel_share"].tolist() == pytest.approx((fuel_g / fuel_g.sum()).tolist())


def test_an_edge_belongs_to_the_lower_bin_and_no_boost_gives_no_bins():
    def bins(map_kpa):
        stream = make_stream(map_kpa=np.repeat(map_kpa, 20), fuel_g_per_s=np.repeat([1, 2, 3], 20))
        return analyse(make_run(stream, cleaning={"frozen": False})).studies.load_bins

    found = {one.bin: one.rates["fuel_g_per_s"] for one in bins([95, 138, 181]) if one.seconds}
    assert found == {1: 1, 5: 2, 10: 3}
    assert bins([95, 97, 99]) == []


def test_volumetric_efficiency_from_the_recorded_fuel_rate():
    (found,) = scr().studies.volumetric_efficiency
    assert found.volumetric_efficiency == pytest.approx(VOLUMETRIC_EFFICIENCY, rel=0.02)
    assert found.slope == pytest.approx(0.95 / VOLUMETRIC_EFFICIENCY, rel=0.02)
    assert 0.98 < found.r2 < 1


def test_the_tank_calibrates_speed_density():
    tank = {"used_l": float(SCR.rates["fuel_g_per_s"].sum()) / 5 / 840}
    machine = {"displacement_l": DISPLACEMENT_L, "volumetric_efficiency": 1.05}
    given = {"fuel": tank, "machine": machine}
    before = scr(*FLOWS, "fuel_l_per_h", **given)
    assert before.notes.with_code("tank_disagrees")
    after = scr(*FLOWS, "fuel_l_per_h", method={"calibrate_volumetric_efficiency": True}, **given)
    efficiency = after.run.settings.machine.volumetric_efficiency
    assert efficiency == pytest.approx(VOLUMETRIC_EFFICIENCY, rel=0.02)
    nox = factor_values(after)["all", "NOx", "g/h"]
    assert nox == pytest.approx(SCR.truth["nox_g_per_h"], rel=0.03)
    assert not after.notes.with_code("tank_disagrees", "volumetric_efficiency")


@pytest.mark.parametrize(("fuel", "cause"), [({}, "needs"), ({"used_l": 300}, "no engine has")])
def test_a_calibration_that_cannot_be_made_is_refused(fuel, cause):
    with pytest.raises(InputError, match=cause):
        scr(*FLOWS, "fuel_l_per_h", fuel=fuel, method={"calibrate_volumetric_efficiency": True})


def test_the_report_shows_them(tmp_path):
    pems.Result(scr(), []).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for title in ("Cold start", "Filter regeneration", "Catalyst", "Rates by load", "Volumetric"):
        assert f"<h2>{title}" in page


def test_the_tank_also_fed_the_seconds_that_were_lost():
    lost = (SCR.time_s > 600) & (SCR.time_s < 900)
    gappy = replace(
        SCR, channels=SCR.channels | {"map_kpa": np.where(lost, np.nan, SCR.channels["map_kpa"])}
    )
    tank = {"used_kg": float(SCR.rates["fuel_g_per_s"].sum()) / 5000}
    (found,) = scr(*FLOWS, "fuel_l_per_h", of=gappy, fuel=tank).studies.volumetric_efficiency
    assert found.coverage == pytest.approx(0.9, abs=0.01)
    assert found.volumetric_efficiency == pytest.approx(VOLUMETRIC_EFFICIENCY, rel=0.03)
