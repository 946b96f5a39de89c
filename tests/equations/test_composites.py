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
