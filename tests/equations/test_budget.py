"""Each part of the error budget, where its size can be seen without the code."""

import numpy as np
import pytest
from support import make_run, make_stream

from pems.analysis.factors.resolution import recorded_step
from pems.analysis.pipeline import analyse


def budgets(channels, **given):
    run = make_run(
        make_stream(seconds=100, **channels), cleaning={"frozen": False, "spikes": False}, **given
    )
    return {(b.pollutant, b.unit): b.parts_pct for b in analyse(run).budgets if b.mode == "all"}


def parts(**given):
    return pytest.approx(
        dict.fromkeys(("analyser", "resolution", "flow", "work", "pm"), 0) | given, abs=0.01
    )


def test_recorded_rates_with_measured_power():
    channels = {"fuel_g_per_s": 2, "nox_g_per_s": 0.05, "pm_g_per_s": 0.001, "power_kw": 30}
    found = budgets(channels, accuracy={"reading_pct": 20, "pm_pct": 30})
    assert found["NOx", "g/h"] == parts(analyser=20, flow=10)
    assert found["NOx", "g/kg"] == parts(analyser=np.hypot(20, 100 - 100 / 1.2))
    assert found["NOx", "g/kWh"] == parts(analyser=20, flow=10, work=5)
    assert found["PM2.5", "g/h"] == parts(analyser=20, flow=10, pm=30)


def test_a_measured_flow_beside_a_recorded_pm_rate():
    channels = {"co2_pct": 0.8, "no_ppm": 100, "exhaust_flow_l_per_s": 5, "pm_g_per_s": 0.001}
    accuracy = {"work_pct": 25, "reading_pct": 25, "resolution": {"co2_pct": 0, "no_ppm": 0}}
    found = budgets(channels, accuracy=accuracy, machine={"bsfc_g_per_kwh": 230})
    assert found["PM2.5", "g/h"] == parts(pm=10)  # our flow meter played no part in it
    assert found["NO", "g/h"]["flow"] == 5
    assert found["NO", "g/kWh"] == parts(analyser=np.hypot(25, 20), work=25)


def test_readings_are_weighted_by_flow_and_gaps_count_for_nothing():
    high = np.arange(100) < 50
    channels = {"co2_pct": 5, "no_ppm": np.where(high, 10, 110), "torque_nm": np.nan}
    channels |= {"exhaust_flow_l_per_s": np.where(high, 9, 1), "o2_pct": np.where(high, np.nan, 14)}
    accuracy = {"reading_pct": 0, "gas": {"co2_pct": 0}}
    found = budgets(channels, accuracy=accuracy)
    assert found["NO", "g/kg"]["analyser"] == pytest.approx(100 * 3 / 20, abs=0.01)


@pytest.mark.parametrize(
    ("name", "readings", "step"),
    [
        ("no_ppm", [10, 20, 30, 40, 50], 10),
        ("no_ppm", [10, 20, 30, 40], 1),
        ("no_ppm", [10.1, 20.3], 0.1),
        ("no_ppm", [10.13], 0),
        ("co2_pct", [7.1, 7.2, 7.3, 7.4, 7.5], 0.1),
    ],
)
def test_the_recorded_step(name, readings, step):
    run = make_run(make_stream(seconds=len(readings), **{name: readings}))
    assert recorded_step(name, run) == pytest.approx(step)
