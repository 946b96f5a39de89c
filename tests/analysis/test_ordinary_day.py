"""A sample of benchmarks/ordinary_day.py: each fault alone, several at once, and none."""

import runpy

import pytest
from support import ROOT

from pems.simulate.faults import simulate_with
from pems.simulate.faults.fault import with_settings
from pems.simulate.scenario import Scenario

BENCHMARK = runpy.run_path(str(ROOT / "benchmarks" / "ordinary_day.py"))
worst_errors = BENCHMARK["worst_errors"]
# Machine, seed and load steps. Machines 4 and 5 have no turbocharger.
DAYS = [(3, 400, "abrupt"), (4, 400, "gentle"), (1, 401, "gentle"), (5, 401, "abrupt")]


@pytest.mark.parametrize("day", DAYS, ids=str)
@pytest.mark.parametrize("faults", [*BENCHMARK["ALONE"], *BENCHMARK["TOGETHER"]])
def test_a_faulty_day_gives_the_true_factors(faults, day):
    idle_pct, other_pct, _ = worst_errors(BENCHMARK["faulty_day"](faults, *day))
    assert idle_pct <= 6
    assert other_pct <= 3


@pytest.mark.parametrize(
    "faults", ["marks-late", "watch-off", "clock-set-forward", "filter-clogs", "slow-sensors"]
)
def test_the_faults_matter_when_our_corrections_are_off(faults):
    simulation = BENCHMARK["faulty_day"](faults, *DAYS[0])
    uncorrected = with_settings(simulation, **BENCHMARK["CORRECTIONS_OFF"])
    assert worst_errors(uncorrected)[0] > worst_errors(simulation)[0] + 1.5


@pytest.mark.parametrize("machine", range(1, 9))
def test_a_sound_day_raises_no_alarm(machine):
    scenario = Scenario(machine, seed=500, steps=("abrupt", "gentle")[machine % 2])
    idle_pct, other_pct, codes = worst_errors(simulate_with(scenario, []))
    assert codes <= BENCHMARK["USUAL_WARNINGS"]
    assert idle_pct <= 6
    assert other_pct <= 3
