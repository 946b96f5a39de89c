"""Slow sensors are found and sharpened; quick and doubtful ones are left alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import ENGINE, GAS, LAG_S, over_truth, write_run

import pems
from pems.analysis.pipeline import analyse
from pems.signal.response import sharpened
from pems.simulate.faults import simulate_with
from pems.simulate.scenario import QUICK_RESPONSE_S, Scenario


def slowed(values, time_constant_s):
    """Its mean lag is the time constant."""
    return pd.Series(values).ewm(com=time_constant_s, adjust=False).mean()


SLOW_NO = GAS.assign(no_ppm=slowed(GAS["no_ppm"], 6))


def codes(result):
    return {note["code"] for note in result.summary["notes"]}


def test_a_slow_cell_is_found_and_undone(tmp_path):
    result = pems.process(write_run(tmp_path, gas=SLOW_NO))
    response = result.summary["response"]
    assert response["no_ppm"] == {
        "time_constant_s": pytest.approx(6.5, abs=1),
        "source": "found",
        "undone": True,
    }
    assert not response["co2_pct"]["undone"]
    assert result.summary["delays_s"]["no_ppm"] == pytest.approx(LAG_S + 6, abs=1)
    assert "response_undone" in codes(result)
    assert over_truth(result, "NO", "idle") == pytest.approx(1, abs=0.005)

    result = pems.process(tmp_path, settings={"response": {"correct": False}})
    assert result.summary["response"] == {}
    assert over_truth(result, "NO", "idle") > 1.01


@pytest.mark.parametrize(("machine", "steps"), [(3, "abrupt"), (4, "gentle")])
def test_an_analyser_that_is_slow_in_every_gas(machine, steps):
    simulation = simulate_with(Scenario(machine, steps=steps), ["slow-sensors"])
    delays = analyse(simulation.run).delays
    for gas, true_s in simulation.scenario.response_s.items():
        assert delays[gas].response.seconds == pytest.approx(true_s, abs=1.5)
    assert delays["hc_ppm"].response.source == "as_co2"


@pytest.mark.parametrize("machine", [1, 4])
def test_gentle_load_steps_are_not_taken_for_a_slow_sensor(machine):
    scenario = Scenario(machine, 3600, response_s=QUICK_RESPONSE_S, steps="gentle")
    assert not analyse(simulate_with(scenario, []).run).notes.with_code("response_undone")


def test_a_gas_that_follows_something_else_is_left_alone(tmp_path):
    wandering = 300 + slowed(np.random.default_rng(0).normal(0, 200, 3600), 6)
    for no_ppm in (wandering, slowed(GAS["no_ppm"], 90)):
        result = pems.process(write_run(tmp_path, gas=GAS.assign(no_ppm=no_ppm)))
        assert "no_ppm" not in result.summary["response"]


@pytest.mark.parametrize(
    "setting", [{"time_constant_s": {"no_ppm": 6.5}}, {"t90_s": {"no_ppm": 15}}]
)
def test_a_time_constant_from_the_settings(tmp_path, setting):
    result = pems.process(write_run(tmp_path, gas=SLOW_NO), settings={"response": setting})
    assert result.summary["response"]["no_ppm"]["source"] == "configured"
    assert result.summary["response"]["no_ppm"]["time_constant_s"] == pytest.approx(6.5, abs=0.02)
    assert "response_disagrees" not in codes(result)
    assert over_truth(result, "NO", "idle") == pytest.approx(1, abs=0.005)


def test_wrong_settings_are_named(tmp_path):
    run = write_run(tmp_path)
    assert "response_disagrees" in codes(pems.process(run, settings={"response": {"t90_s": 15}}))
    with pytest.raises(pems.InputError, match="Did you mean 'no_ppm'"):
        pems.process(run, settings={"response": {"t90_s": {"no_pm": 15}}})


def test_the_step_sharpens_once():
    frame = pems.steps.align(ENGINE.join(SLOW_NO.drop(columns="time")))
    once = pems.steps.correct_response(frame)
    assert list(once.attrs["time_constants_s"]) == ["no_ppm"]
    before, after = ((one["no_ppm"] - GAS["no_ppm"]).abs().mean() for one in (frame, once))
    assert after < before / 2
    assert pems.steps.correct_response(once)["no_ppm"].equals(once["no_ppm"])


@given(st.floats(0.1, 60), st.lists(st.floats(0, 3000), min_size=1, max_size=50))
def test_sharpening_conserves_mass(time_constant_s, readings):
    values = np.pad(readings, 200, constant_values=40)
    assert sharpened(values, time_constant_s).sum() == pytest.approx(values.sum())


@pytest.mark.parametrize("time_constant_s", [2, 4, 6, 12, 40])
def test_sharpening_keeps_noise_within_three_times(time_constant_s):
    noise = np.random.default_rng(0).normal(size=20_000)
    assert sharpened(noise, time_constant_s).std() < 3.05


def test_sharpening_restores_a_step_and_keeps_gaps():
    reading = 100 * -np.expm1(-np.arange(-20, 60).clip(0) / 6)
    reading[60:66] = np.nan
    restored = sharpened(reading, 6)
    assert restored[:18] == pytest.approx(0)
    assert restored[22:58] == pytest.approx(100, abs=1.5)
    assert (np.isnan(restored) == np.isnan(reading)).all()
