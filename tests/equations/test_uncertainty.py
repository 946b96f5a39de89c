import numpy as np
import pytest
from scipy.special import stdtrit
from support import EXAMPLE_ENGINE, EXAMPLE_GASES, EXAMPLE_SETTINGS, START_S, make_run, make_stream

from pems.analysis.factors.intervals import student_t
from pems.analysis.pipeline import analyse
from pems.model.modes import Mode
from pems.model.run import Mark
from pems.simulate.run import simulate
from pems.simulate.scenario import Scenario

NO_CLEANING = {"cleaning": {"frozen": False, "spikes": False}}


def by_key(rows):
    return {(row.mode, row.pollutant, row.unit): row for row in rows}


def wander(rng, seconds, memory_s):
    """Unit variance, with a correlation that falls off as exp(−lag / memory)."""
    kernel = np.exp(-np.arange(8 * memory_s) / memory_s)
    noise = rng.normal(size=seconds + len(kernel))
    smoothed = np.fft.irfft(np.fft.rfft(noise) * np.fft.rfft(kernel, len(noise)))
    return smoothed[-seconds:] / np.sqrt((kernel**2).sum())


def test_student_t_matches_scipy():
    degrees = np.geomspace(1, 1000, 200)
    assert student_t(degrees) == pytest.approx(stdtrit(degrees, 0.975), rel=0.005)


@pytest.mark.parametrize("memory_s", [1, 200])
def test_intervals_cover_the_long_run_mean(memory_s):
    """One load wanders through all modes, and NOx follows fuel with a wander of its own."""
    rng = np.random.default_rng(memory_s)
    codes = np.tile(np.repeat([0, 1, 2], [200, 200, 800]), 6)
    marks = [Mark(START_S + s, Mode(codes[s])) for s in np.flatnonzero(np.diff(codes, prepend=-1))]
    truth = {
        ("idle", "fuel", "g/h"): 0.5 * 3600,
        ("working", "NOx", "g/kg"): 20,
        ("composite", "fuel", "g/h"): (0.055 + 0.45 + 2.96) * 3600,
        ("composite", "NOx", "g/kg"): 4.4 + 3.75 + 14.8,
        ("composite_fuel_weighted", "NOx", "g/kg"): (2.2 + 11.25 + 59.2) / 3.465,
    }
    covered = []
    for _ in range(200):
        fuel = np.array([0.5, 3, 4])[codes] * (1 + 0.15 * wander(rng, len(codes), memory_s))
        nox = fuel * np.array([0.04, 0.025, 0.02])[codes]
        nox *= 1 + 0.1 * wander(rng, len(codes), memory_s)
        stream = make_stream(seconds=len(codes), fuel_g_per_s=fuel, nox_g_per_s=nox)
        found = by_key(analyse(make_run(stream, marks=marks, **NO_CLEANING)).factors)
        covered.append([found[k].ci_low <= true <= found[k].ci_high for k, true in truth.items()])
    assert all(0.9 <= share <= 0.99 for share in np.mean(covered, axis=0)), np.mean(covered, axis=0)


def test_every_factor_of_a_day_has_an_interval_and_a_budget():
    analysis = analyse(simulate(Scenario(duration_s=3 * 3600)).run)
    assert len(analysis.factors) == len(analysis.budgets) == 6 * (6 * 3 + 1)
    assert all(f.ci_low < f.value < f.ci_high for f in analysis.factors)
    assert all(budget.total_pct > 0 for budget in analysis.budgets)


def test_a_moment_of_a_mode_gives_no_interval_and_a_warning():
    fuel = np.random.default_rng(0).uniform(1, 2, 900)
    marks = [Mark(START_S, Mode.IDLE), Mark(START_S + 20, Mode.WORKING)]
    analysis = analyse(make_run(make_stream(seconds=900, fuel_g_per_s=fuel), marks=marks))
    assert {f.mode for f in analysis.factors if f.ci_low is not None} == {"working", "all"}
    assert any("20 valid seconds are idle" in warning for warning in analysis.notes.warnings)


def example(channels=EXAMPLE_ENGINE | EXAMPLE_GASES, **accuracy):
    stream = make_stream(seconds=600, **channels)
    return analyse(make_run(stream, accuracy=accuracy, **EXAMPLE_SETTINGS, **NO_CLEANING))


def test_budget_of_the_worked_example():
    budgets = by_key(example().budgets)
    co, hourly = budgets["all", "CO", "g/kg"].parts_pct, budgets["all", "NO", "g/h"].parts_pct
    # 0.01 and half of it, on a reading of 0.03.
    assert (co["analyser"], co["resolution"]) == pytest.approx((33.3, 16.7), abs=0.2)
    assert (co["flow"], co["work"], hourly["flow"], hourly["work"]) == (0, 0, 10, 0)
    # 2 % on NO and 2 % on CO2, then 10 % on BSFC.
    assert budgets["all", "NO", "g/kg"].total_pct == pytest.approx(8**0.5, abs=0.05)
    assert budgets["all", "NO", "g/kWh"].total_pct == pytest.approx(108**0.5, abs=0.05)
    # Nearly all carbon is CO2, whatever the analyser reads.
    assert budgets["all", "CO2", "g/kg"].total_pct < 0.3


def test_a_measured_fuel_rate_owes_nothing_to_the_analyser():
    budgets = by_key(example(EXAMPLE_GASES | {"fuel_g_per_s": 5.0}, flow_pct=1).budgets)
    assert budgets["all", "fuel", "g/h"].total_pct == 1


def test_a_better_analyser_can_be_declared():
    analysis = example(gas={"co_pct": 0.0003}, resolution={"co_pct": 0.0001})
    assert by_key(analysis.budgets)["all", "CO", "g/kg"].total_pct == pytest.approx(2.8, abs=0.1)
    assert not any("resolution" in warning for warning in analysis.notes.warnings)


@pytest.mark.parametrize(
    ("co_pct", "near"), [(0, True), (0.03, True), (0.0312, False), (0.2, False)]
)
def test_a_gas_near_its_resolution_is_named(co_pct, near):
    warnings = example(EXAMPLE_ENGINE | EXAMPLE_GASES | {"co_pct": co_pct}).notes.warnings
    assert [w.split()[0] for w in warnings if "resolution" in w] == ["CO"] * near
