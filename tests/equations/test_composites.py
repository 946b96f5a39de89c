import numpy as np
import pytest
from support import START_S, factor_values, make_run, make_stream

from pems.analysis.pipeline import analyse
from pems.model.modes import Mode
from pems.model.run import Mark

# Fuel and NOx in g/s: 50, 20 and 10 g/kg.
RATES = {Mode.IDLE: (0.4, 0.02), Mode.MOVING: (2.0, 0.04), Mode.WORKING: (5.0, 0.05)}
RATES[Mode.EXCLUDE] = (9.0, 0.9)


def analysed(*modes, rpm=1500, **given):
    fuel, nox = np.repeat([RATES[mode] for mode in modes], 100, axis=0).T
    stream = make_stream(seconds=len(fuel), fuel_g_per_s=fuel, nox_g_per_s=nox, rpm=rpm)
    marks = [Mark(START_S + 100 * n, mode) for n, mode in enumerate(modes)]
    return analyse(make_run(stream, marks=marks, **given))


def test_both_composites_and_the_pooled_factor():
    values = factor_values(analysed(Mode.IDLE, Mode.MOVING, Mode.EXCLUDE, Mode.WORKING))
    assert values["all", "NOx", "g/kg"] == pytest.approx(110 / 7.4)
    assert values["composite", "NOx", "g/kg"] == pytest.approx(5.5 + 3 + 7.4)
    assert values["composite_fuel_weighted", "NOx", "g/kg"] == pytest.approx(45.2 / 4.044)
    assert values["composite", "fuel", "g/h"] == pytest.approx(4.044 * 3600)


@pytest.mark.parametrize(
    ("shares", "expected"),
    [("observed", (50 + 20 + 2 * 10) / 4), ({"idle": 0.5, "moving": 0, "working": 0.5}, 30)],
)
def test_other_time_shares(shares, expected):
    modes = Mode.IDLE, Mode.MOVING, Mode.WORKING, Mode.WORKING
    values = factor_values(analysed(*modes, method={"mode_shares": shares}))
    assert values["composite", "NOx", "g/kg"] == pytest.approx(expected)


def test_working_stands_in_for_moving():
    analysis = analysed(Mode.IDLE, Mode.WORKING)
    assert factor_values(analysis)["composite", "NOx", "g/kg"] == pytest.approx(5.5 + 8.9)
    assert any("stands in" in warning for warning in analysis.notes.warnings)


def test_no_composite_without_idle():
    analysis = analysed(Mode.MOVING, Mode.WORKING)
    assert {factor.mode for factor in analysis.factors} == {"moving", "working", "all"}
    assert any("no composite" in warning for warning in analysis.notes.warnings)


def test_a_stopped_engine_counts_nowhere():
    analysis = analysed(Mode.IDLE, Mode.WORKING, rpm=np.repeat([0, 1500], 100))
    assert factor_values(analysis)["all", "NOx", "g/kg"] == pytest.approx(10)
    assert (analysis.modes.codes[:100] == Mode.OFF).all()


def with_power(*powers_kw):
    fuel, nox = np.repeat(list(RATES.values())[:3], 100, axis=0).T
    channels = {"fuel_g_per_s": fuel, "nox_g_per_s": nox, "power_kw": np.repeat(powers_kw, 100)}
    marks = [Mark(START_S + 100 * n, Mode(n)) for n in range(3)]
    return factor_values(analyse(make_run(make_stream(seconds=300, **channels), marks=marks)))


@pytest.mark.parametrize("scale", [1, 0.01])
def test_measured_work_gives_weighted_mass_over_weighted_work(scale):
    values = with_power(0.5 * scale, 30 * scale, 80 * scale)
    expected = 3600 * 0.0452 / (0.055 + 4.5 + 59.2) / scale
    assert values["composite", "NOx", "g/kWh"] == pytest.approx(expected)
    assert values["composite_fuel_weighted", "NOx", "g/kWh"] == pytest.approx(expected)
    assert values["moving", "NOx", "g/kWh"] == pytest.approx(144 / 30 / scale)
    assert ("idle", "NOx", "g/kWh") not in values  # under 2 % of the mean power


def test_gases_alone_give_no_composite_by_fuel_and_no_flow():
    marks = [Mark(START_S + 100 * n, Mode(n)) for n in range(3)]
    analysis = analyse(make_run(make_stream(seconds=300, co2_pct=7, no_ppm=500), marks=marks))
    modes = {factor.mode for factor in analysis.factors}
    assert ("composite" in modes, "composite_fuel_weighted" in modes) == (True, False)
    assert analysis.rates.exhaust_mol_per_s is None
