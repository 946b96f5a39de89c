"""Slow recorders, dead sensors and broken-up days, against a planted truth."""

import numpy as np
import pandas as pd
import pytest
from planted import (
    ENGINE,
    GAS,
    LAG_S,
    MARKS,
    SECONDS_BY_MODE,
    TRUTH,
    later,
    over_truth,
    warns,
    write_run,
)
from support import factor_values

import pems


def test_a_sound_run_gives_the_truth_and_no_false_alarm(tmp_path):
    net_kw = 18 * (TRUTH["fuel"] - TRUTH["fuel"].min())
    result = pems.process(write_run(tmp_path, engine=ENGINE.assign(power_kw=net_kw)))
    assert over_truth(result, "fuel") == pytest.approx(1, abs=1e-3)
    assert over_truth(result, "NO", "idle") == pytest.approx(1, abs=1e-3)
    assert result.warnings == ["NO2 was not measured: NOx is the NO alone, weighed as NO2."]


@pytest.mark.parametrize(("engine_s", "gas_s"), [(1, 2), (2, 2), (1, 5), (5, 5)])
def test_slow_recorders_align_and_lose_no_time(tmp_path, engine_s, gas_s):
    engine = ENGINE.assign(mode=TRUTH["mode"])[::engine_s]
    run = write_run(tmp_path, engine=engine, gas=GAS[::gas_s], marks=None)
    result = pems.process(run, settings={"cleaning": {"max_gap_s": 5}} if gas_s == 5 else None)
    assert result.summary["delays_s"]["co2_pct"] == pytest.approx(LAG_S, abs=1)
    assert result.summary["quality"]["seconds_valid"] > 3590
    assert set(result.seconds["mode_source"][result.seconds["valid"]]) == {"column"}
    assert over_truth(result, "NO") == pytest.approx(1, abs=0.01)


def test_the_gap_limit_binds_a_slow_recorder_too(tmp_path):
    run = write_run(tmp_path, gas=GAS[::5])
    result = pems.process(run)
    assert result.summary["quality"]["flags"]["interpolated"] == 0
    assert warns(result, "Set max_gap_s = 5")


def test_samples_too_slow_to_align_claim_no_delay(tmp_path):
    run = write_run(tmp_path, engine=ENGINE[::10], gas=GAS[::10])
    with pytest.raises(pems.InputError, match="max_gap_s"):
        pems.process(run)
    result = pems.process(run, settings={"cleaning": {"max_gap_s": 9}})
    assert result.summary["delay_sources"]["co2_pct"] == "fallback"


def test_a_cell_that_always_reads_zero_gives_no_factor(tmp_path):
    result = pems.process(write_run(tmp_path, gas=GAS.assign(no_ppm=0)))
    assert not {"NO", "NOx"} & set(result.factors["pollutant"])
    assert over_truth(result, "fuel") == pytest.approx(1, abs=0.002)


def test_an_engine_sensor_that_always_reads_zero_gives_no_factor(tmp_path):
    engine = ENGINE.assign(fuel_g_per_s=TRUTH["fuel"], nox_ppm=0)
    result = pems.process(write_run(tmp_path, engine=engine, gas=None))
    assert "NOx" not in set(result.factors["pollutant"])
    assert result.summary["quality"]["seconds_valid"] == 3600


def test_a_cell_that_dies_at_once_is_left_out_whatever_the_stage(tmp_path):
    run = write_run(tmp_path, gas=GAS.assign(no_ppm=GAS["no_ppm"].where(GAS.index < 3000, 1)))
    result = pems.process(run, settings={"machine": {"standard": "eu-5"}})
    assert result.summary["quality"]["flags"]["sensor_fault"] == 600
    assert over_truth(result, "NO", truth=TRUTH[:3000]) == pytest.approx(1, abs=1e-3)
    assert warns(result, "No catalyst")


def test_a_cell_that_fades_is_left_out_unless_a_catalyst_may_explain_it(tmp_path):
    fading = GAS["no_ppm"] * np.interp(GAS.index, [2960, 3000], [1, 0.02])
    run = write_run(tmp_path, gas=GAS.assign(no_ppm=fading.where(GAS.index < 3000, GAS.index % 3)))
    result = pems.process(run, settings={"machine": {"standard": "china-2"}})
    assert result.summary["quality"]["flags"]["sensor_fault"] == 600
    assert warns(pems.process(run), "Unless a catalyst")
    result = pems.process(run, settings={"machine": {"standard": "eu-5"}})
    assert result.summary["quality"]["seconds_valid"] == 3600


@pytest.mark.parametrize(("dies_s", "route"), [(0, "speed_density"), (3400, "exhaust_flow")])
def test_a_flow_meter_that_reads_zero_is_not_believed(tmp_path, dies_s, route):
    flow = TRUTH["exhaust"].where(TRUTH.index < dies_s, 0)
    result = pems.process(write_run(tmp_path, engine=ENGINE.assign(exhaust_flow_g_per_s=flow)))
    assert result.summary["route"] == route
    assert over_truth(result, "fuel", truth=TRUTH[: dies_s or None]) == pytest.approx(1, abs=1e-3)


def test_manifold_pressure_that_sticks_or_shows_no_boost(tmp_path):
    stuck = ENGINE["map_kpa"].where(ENGINE.index < 1700).ffill()
    result = pems.process(write_run(tmp_path, engine=ENGINE.assign(map_kpa=stuck)))
    assert over_truth(result, "fuel", "idle", TRUTH[:1700]) == pytest.approx(1, abs=1e-3)
    run = write_run(tmp_path, engine=ENGINE.assign(map_kpa=95))
    assert warns(pems.process(run), "takes a turbocharger")
    unboosted = pems.process(run, settings={"machine": {"rated_power_kw": 70}})
    assert not warns(unboosted, "turbocharger")
    assert unboosted.summary["quality"]["seconds_valid"] == 3600


def test_torque_in_per_cent_is_doubted(tmp_path):
    engine = ENGINE.assign(torque=100 * TRUTH["fuel"] / TRUTH["fuel"].max())
    assert warns(pems.process(write_run(tmp_path, engine=engine)), "g/kWh is in doubt")


def test_nox_in_ppm_without_co2_is_not_called_unmeasured(tmp_path):
    gas = GAS[["time"]].assign(nox_ppm=GAS["no_ppm"])
    engine = ENGINE.assign(fuel_g_per_s=TRUTH["fuel"])
    result = pems.process(write_run(tmp_path, engine=engine, gas=gas))
    assert ("all", "NOx", "g/h") in factor_values(result)
    assert not warns(result, "Neither NO nor NOx")


@pytest.mark.parametrize(
    "second",
    [GAS[1790:], GAS[1800:].assign(status="ok", barometric_kpa=95.6)],
    ids=["rows", "more"],
)
def test_exports_that_overlap_or_differ_in_a_column_are_joined(tmp_path, second):
    result = pems.process(write_run(tmp_path, gas=GAS[:1800], gas2=second))
    assert result.summary["quality"]["seconds_by_mode"] == SECONDS_BY_MODE
    assert over_truth(result, "NO") == pytest.approx(1, abs=1e-3)


def twice(table, apart_s):
    return pd.concat([table, later(table, apart_s)])


def test_a_break_is_not_lost_running_time(tmp_path):
    tables = {"engine": ENGINE, "gas": GAS, "marks": MARKS}
    result = pems.process(write_run(tmp_path, **{k: twice(v, 4 * 3600) for k, v in tables.items()}))
    assert not warns(result, "running time")
    assert "Nothing was recorded for 180 min, taken as a break." in result.summary["remarks"]
    result = pems.process(write_run(tmp_path, gas=GAS.drop(range(1000, 2000))))
    assert warns(result, "Only 72% of the running time")


def test_the_last_mark_of_a_day_does_not_label_the_next(tmp_path):
    run = write_run(tmp_path, engine=twice(ENGINE, 86_400), gas=twice(GAS, 86_400))
    result = pems.process(run)
    assert list(result.seconds["mode_source"][[3599, 3600]]) == ["marks", "auto"]
    assert over_truth(result, "fuel") == pytest.approx(1, abs=0.01)
    assert not warns(result, "each day")


def test_a_clock_that_was_set_overnight_is_followed(tmp_path):
    engine = pd.concat([ENGINE, later(ENGINE[:1500], 86_400)])
    gas = pd.concat([GAS, later(GAS[:1500], 86_400 + 40)])
    result = pems.process(write_run(tmp_path, engine=engine, gas=gas))
    assert [round(p["delay_s"]) for p in result.summary["delay_paths"]["co2_pct"]] == [
        12,
        12,
        52,
        52,
    ]
    assert result.summary["quality"]["seconds_valid"] == 3600 + 1500
    assert over_truth(result, "NO", "idle") == pytest.approx(1, abs=0.005)
    result = pems.process(tmp_path, settings={"alignment": {"follow_changes": False}})
    assert warns(result, "moves between 12 s and 52 s")


@pytest.mark.parametrize(("start", "end"), [("0:00:00", "0:05:00"), ("2026-06-15 08:30", "08:35")])
def test_filters_keep_their_length_and_refuse_grams(tmp_path, start, end):
    filters = pd.DataFrame({"filter_id": ["A"], "start": [start], "end": [end]})
    filters = filters.assign(
        mass_before_mg=100, mass_after_mg=100.1, sample_l_per_min=10, dilution_ratio=8
    )
    result = pems.process(write_run(tmp_path, filters=filters))
    assert result.summary["pm"]["filters"][0]["exhaust_mg_per_m3"] == pytest.approx(8 * 0.1 / 0.05)
    assert np.isfinite(factor_values(result)["idle", "PM2.5", "g/h"])
    in_grams = filters.assign(mass_before_mg=0.1, mass_after_mg=0.1001)
    with pytest.raises(pems.InputError, match=r"row 2: .*not grams"):
        pems.process(write_run(tmp_path, filters=in_grams))


@pytest.mark.parametrize(
    ("changed", "reason"),
    [({"status": "Warming up"}, "warming_up"), ({"co2_pct": 0.04, "o2_pct": 20.9}, "ambient_air")],
)
def test_co2_that_is_all_flagged_is_not_called_missing(tmp_path, changed, reason):
    with pytest.raises(pems.InputError, match=f"CO2 was recorded.*{reason}"):
        pems.process(write_run(tmp_path, gas=GAS.assign(**changed)))
