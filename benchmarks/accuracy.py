"""The worst errors against the simulator's truth, over eight machines and several seeds.

Run as `python benchmarks/accuracy.py`. It fails if a bound is missed, whatever the sensors' speed.
"""

import sys
from collections import defaultdict

import numpy as np

from pems.analysis.pipeline import analyse
from pems.simulate.run import simulate
from pems.simulate.scenario import QUICK_RESPONSE_S, START_S, Scenario

SEEDS = range(300, 303)
RESPONSES_S = {
    "quick sensors": QUICK_RESPONSE_S,
    "slow cells": Scenario().response_s,
    "worn cells": Scenario().response_s | {"no_ppm": 6.0, "o2_pct": 6.0},
    "slow analyser": dict.fromkeys(QUICK_RESPONSE_S, 6.0),
}
# Up to 2 % of the error at idle comes from which seconds the dropouts happen to take.
BOUNDS = {"idle %": 3.5, "other factors %": 1.5, "delay s": 1.0, "good seconds lost %": 1.0}


def errors(scenario: Scenario) -> dict[str, list[float]]:
    simulation = simulate(scenario)
    analysis, found = analyse(simulation.run), defaultdict(list)
    for factor in analysis.factors:
        true = simulation.factors.get((factor.mode, factor.pollutant, factor.unit))
        if true and factor.pollutant != "PM2.5":
            kind = "idle %" if factor.mode == "idle" else "other factors %"
            found[kind].append(100 * abs(factor.value / true - 1))
    for gas, delay_s in scenario.delays_s().items():
        found["delay s"].append(abs(analysis.delays[gas].seconds - delay_s))
    valid_s = analysis.timeline.seconds[analysis.quality.valid]
    kept = np.isin(START_S + np.flatnonzero(simulation.good), valid_s)
    found["good seconds lost %"].append(100 * (1 - kept.mean()))
    return found


def main() -> int:
    missed = False
    for name, response_s in RESPONSES_S.items():
        runs = [
            errors(Scenario(machine, 6 * 3600, seed, response_s=response_s))
            for machine in range(1, 9)
            for seed in SEEDS
        ]
        worst = {kind: max(max(run[kind]) for run in runs) for kind in runs[0]}
        over = [kind for kind, bound in BOUNDS.items() if worst[kind] > bound]
        figures = ", ".join(f"{kind} {value:.2f}" for kind, value in worst.items())
        print(f"{name}: {figures}", *(f"MISSED: {kind}" for kind in over))
        missed |= bool(over)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
