"""The faults of an ordinary day against the simulator's truth, and sound days for false alarms.

Run as `python benchmarks/ordinary_day.py [FAULT ...]`. It fails if a bound is missed.
"""

import sys
from itertools import product

import numpy as np

from pems.analysis.pipeline import analyse
from pems.simulate.faults import simulate_with
from pems.simulate.faults.fault import with_settings
from pems.simulate.run import Simulation
from pems.simulate.scenario import Scenario

IDLE_BOUND_PCT, OTHER_BOUND_PCT = 6.0, 3.0
ALONE = (
    "marks-late", "watch-off", "clock-set-forward", "clock-set-back", "clock-off-after-break",
    "clocks-drift-apart", "filter-clogs", "slow-sensors", "slow-cells", "probe-falls-out",
    "fuel-cuts", "no-puffs",
)  # fmt: skip
TOGETHER = (
    "marks-late watch-off clock-set-forward slow-cells probe-falls-out",
    "marks-late filter-clogs clock-set-back slow-sensors",
    "watch-off clocks-drift-apart clock-off-after-break fuel-cuts",
    "marks-late watch-off filter-clogs no-puffs",
)
MACHINES = ((3, 4), (1, 5), (7, 4))  # with and without a turbocharger, for each seed
STEPS = ("abrupt", "gentle")
CORRECTIONS_OFF = {
    "alignment": {"follow_changes": False},
    "response": {"correct": False},
    "marks": {"correct_offset": False, "move_edges": False},
}
# What a sound simulated run is rightly told: it has no NO2, coarse CO, gaps and garbled speeds.
USUAL_WARNINGS = {"no2_not_measured", "near_resolution", "filter_problem", "overspeed_left_out"}


def worst_errors(simulation: Simulation) -> tuple[float, float, set[str]]:
    """The largest error of any gas or fuel factor in per cent, at idle and else; the warnings."""
    analysis = analyse(simulation.run)
    found = {(f.mode, f.pollutant, f.unit): f.value for f in analysis.factors}
    errors = {
        key: 100 * abs(found.get(key, np.inf) / true - 1)
        for key, true in simulation.factors.items()
        if key[1] != "PM2.5"
    }
    idle = max(error for key, error in errors.items() if key[0] == "idle")
    other = max(error for key, error in errors.items() if key[0] != "idle")
    return idle, other, {note.code for note in analysis.notes if note.level == "warning"}


def faulty_day(faults: str, machine: int, seed: int, steps: str) -> Simulation:
    hours = 8 if "clocks-drift-apart" in faults else 2
    # Behind SCR, idle NO is near 7 ppm, and the zero's usual drift of 0.5 ppm would hide the puffs.
    drift = "no-puffs" not in faults
    scenario = Scenario(machine, hours * 3600, seed, steps=steps, drift=drift)
    return simulate_with(scenario, faults.split())


def faulty_days(faults: str) -> bool:
    days = {
        (machine, seed, steps): worst_errors(faulty_day(faults, machine, seed, steps))
        for (seed, machines), steps in product(enumerate(MACHINES, 400), STEPS)
        for machine in machines
    }
    idle, other = (max(day[kind] for day in days.values()) for kind in (0, 1))
    missed = [
        key for key, day in days.items() if day[0] > IDLE_BOUND_PCT or day[1] > OTHER_BOUND_PCT
    ]
    print(f"{faults}: idle {idle:.1f} %, others {other:.1f} %", *(f"MISSED {m}" for m in missed))
    return not missed


def sound_days() -> bool:
    now, before, alarms = [], [], []
    for machine, seed in product(range(1, 9), range(500, 505)):
        simulation = simulate_with(Scenario(machine, seed=seed, steps=STEPS[seed % 2]), [])
        *errors, codes = worst_errors(simulation)
        *plain, plain_codes = worst_errors(with_settings(simulation, **CORRECTIONS_OFF))
        now.append(errors)
        before.append(plain)
        alarms += [(machine, seed, code) for code in (codes | plain_codes) - USUAL_WARNINGS]
    for name, errors in (("corrected", now), ("uncorrected", before)):
        (idle, other), (mean_idle, mean_other) = np.max(errors, 0), np.mean(errors, 0)
        print(
            f"40 sound days, {name}: idle {idle:.1f} % (mean {mean_idle:.1f}), "
            f"others {other:.1f} % (mean {mean_other:.1f})"
        )
    print("Other warnings:", alarms or "none")
    return not alarms and bool((np.mean(now, 0) <= np.mean(before, 0)).all())


def main() -> int:
    chosen = sys.argv[1:] or [*ALONE, *TOGETHER, "sound"]
    passed = [sound_days() if faults == "sound" else faulty_days(faults) for faults in chosen]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
