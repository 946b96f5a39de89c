"""Sensors that read plausibly but wrongly, against a planted truth."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from planted import ENGINE, GAS, MARKS, TRUTH, later, over_truth, write_run
from support import factor_values, run_command

import pems


def process(folder, standard="china-2", site=None, **changed):
    settings = {"machine": {"standard": standard}, "site": site or {}}
    return pems.process(write_run(folder, **changed), settings=settings)


def note(result, code):
    return next((n for n in result.summary["notes"] if n["code"] == code), None)


def scaled_no(times, start_s, stop_s):
    inside = (GAS.index >= start_s) & (GAS.index < stop_s)
    return GAS.assign(no_ppm=GAS["no_ppm"] * np.where(inside, times, 1))


@pytest.mark.parametrize("times", [0.1, 0.5, 2])
def test_no_that_changes_its_level_is_named_with_its_error(tmp_path, times):
    result = process(tmp_path, gas=scaled_no(times, 1200, 2700))
    found = note(result, "nox_level_shifts")
    true_error = factor_values(result)["all", "NO", "g/h"] / (3600 * TRUTH["NO"].mean()) - 1
    assert (found["start_s"], found["end_s"]) == pytest.approx((1200, 2700), abs=160)
    assert found["times"] == pytest.approx(times, rel=0.1)
    assert found["error"] == pytest.approx(true_error, abs=0.04)


@pytest.mark.parametrize(
    ("standard", "times"), [("china-2", 0.75), ("china-3", 0.5), ("eu-5", 0.1), (None, 0.1)]
)
def test_weather_egr_or_a_catalyst_may_change_no(tmp_path, standard, times):
    assert not note(
        process(tmp_path, standard, gas=scaled_no(times, 1200, 3600)), "nox_level_shifts"
    )


@pytest.mark.parametrize("name", ["backhoe-modes-a.csv", "backhoe-modes-b.csv"])
def test_real_backhoes_keep_their_level_of_no(measured, name):
    settings = {"machine": {"standard": "us-2"}}
    result = pems.process(measured / name, settings=settings)
    assert "NOx" in set(result.factors["pollutant"])
    assert not note(result, "nox_level_shifts")


def test_swapped_co2_and_o2_are_named(tmp_path):
    swapped = GAS.rename(columns={"co2_pct": "o2_pct", "o2_pct": "co2_pct"})
    result = process(tmp_path, gas=swapped)
    assert note(result, "gases_swapped") is not None
    assert result.summary["grade"] == "unreliable"


@pytest.mark.parametrize("offset_kpa", [25, -20])
def test_an_offset_in_manifold_pressure_is_named_with_its_error(tmp_path, offset_kpa):
    result = process(tmp_path, engine=ENGINE.assign(map_kpa=ENGINE["map_kpa"] + offset_kpa))
    true_error = factor_values(result)["all", "fuel", "g/h"] / (3600 * TRUTH["fuel"].mean()) - 1
    assert note(result, "map_off_at_idle")["error"] == pytest.approx(true_error, abs=0.025)


@pytest.mark.parametrize(
    ("standard", "site"), [("eu-4", None), ("china-2", {"barometric_kpa": 76})]
)
def test_a_throttle_or_a_mountain_may_lower_manifold_pressure(tmp_path, standard, site):
    engine = ENGINE.assign(map_kpa=ENGINE["map_kpa"] - 20)
    assert not note(process(tmp_path, standard, site, engine=engine), "map_off_at_idle")


def test_work_marked_as_idle_makes_a_run_unreliable(tmp_path):
    wrong = TRUTH.loc[[1200, 1500], ["time"]].assign(mode=["idle", "working"])
    result = process(tmp_path, marks=pd.concat([MARKS, wrong]).sort_values("time"))
    assert over_truth(result, "fuel", "idle") > 2
    assert result.summary["grade"] == "unreliable"
    said = re.search(r"about (\S+) times", note(result, "marks_contradicted")["text"])[1]
    assert float(said) == pytest.approx(over_truth(result, "fuel", "idle"), abs=0.1)


def test_a_watch_that_is_many_minutes_off_is_corrected(tmp_path):
    assert run_command("simulate", tmp_path, "--hours", "2").exit_code == 0
    marks = pd.read_csv(tmp_path / "marks.csv", parse_dates=["time"])
    on_time = factor_values(pems.process(tmp_path))["idle", "fuel", "g/h"]
    later(marks, -23 * 60).to_csv(tmp_path / "marks.csv", index=False)
    result = pems.process(tmp_path)
    assert factor_values(result)["idle", "fuel", "g/h"] == pytest.approx(on_time, rel=0.01)


def test_a_governors_droop_under_heavy_load_is_no_swap(tmp_path):
    random = np.random.default_rng(0)
    load = np.repeat(random.uniform(size=180), 20) + random.normal(0, 0.01, 3600)
    co2_pct = 8 + 3 * load
    gas = GAS.assign(co2_pct=co2_pct, o2_pct=20.95 - 1.38 * co2_pct, rpm=1540 - 40 * load)
    assert not note(process(tmp_path, gas=gas, engine=None, marks=None), "gases_swapped")


@pytest.mark.parametrize("times", [1, 1 / 3.6, 3.6])
@pytest.mark.parametrize("channel", ["exhaust_flow_g_per_s", "air_g_per_s"])
def test_a_flow_in_the_wrong_unit_does_not_fit_the_displacement(tmp_path, channel, times):
    flow = TRUTH["exhaust"] - TRUTH["fuel"] * (channel == "air_g_per_s")
    engine = ENGINE[["time", "rpm"]].assign(**{channel: times * flow})
    assert bool(note(process(tmp_path, engine=engine), "flow_implausible")) == (times != 1)


def test_a_throttled_petrol_engine_is_no_wrong_flow(tmp_path, measured):
    shutil.copy(measured / "rde-exchange.csv", tmp_path)
    settings = '[machine]\ndisplacement_l = 1.197\n[[stream]]\nfile = "rde-exchange.csv"\n'
    (tmp_path / "run.toml").write_text(settings)
    assert not note(pems.process(tmp_path), "flow_implausible")
