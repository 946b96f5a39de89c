"""A whole simulated run, with the truth beside it."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from pems.model.arrays import Bools, ModeCodes
from pems.model.modes import Mode
from pems.model.run import Mark, Run
from pems.model.settings import Settings
from pems.simulate.duty import perform, plan_day
from pems.simulate.engine import EngineState, run_engine
from pems.simulate.instruments import record_engine, record_gases
from pems.simulate.machines import EXCAVATORS
from pems.simulate.sampler import sample_filters
from pems.simulate.scenario import (
    BACKGROUND_PM_UG_PER_M3,
    BAROMETRIC_KPA,
    START_S,
    TIMEZONE,
    Scenario,
)
from pems.simulate.signals import STEPS_PER_S, ramped
from pems.simulate.truth import true_factors
from pems.writers.atomic import staged
from pems.writers.export import export_run

TRUTH_FORMAT = 1
GENTLE_S = 4.0


@dataclass(frozen=True)
class Simulation:
    scenario: Scenario
    run: Run
    state: EngineState
    factors: dict[tuple[str, str, str], float]  # true, by (mode, pollutant, unit)
    modes: ModeCodes  # true, for each second from the start
    good: Bools  # seconds that both instruments reported soundly


def simulate(scenario: Scenario) -> Simulation:
    machine = EXCAVATORS[scenario.machine]
    # Separate generators, so that switching one effect off leaves the others as they were.
    day, engine, box, analyser, sampler = np.random.default_rng(
        [scenario.seed, scenario.machine]
    ).spawn(5)
    plan = scenario.plan or plan_day(day, scenario.duration_s, breaker=machine.breaker)
    duty = perform(day, plan)
    if scenario.steps == "gentle":
        duty = replace(
            duty, throttle=ramped(duty.throttle, GENTLE_S), load=ramped(duty.load, GENTLE_S)
        )
    state = run_engine(engine, machine, duty, BAROMETRIC_KPA)
    signals = record_engine(box, state, scenario)
    gases, calibration = record_gases(analyser, state, scenario)
    modes = duty.modes[::STEPS_PER_S]
    changes = np.flatnonzero(np.diff(modes, prepend=-1))
    given = _settings(scenario) | calibration
    run = Run(
        name=given["machine"]["id"],
        settings=msgspec.convert(given, Settings),
        given=given,
        streams=[signals.stream, gases.stream],
        marks=[Mark(START_S + int(s), Mode(modes[s])) for s in changes if scenario.marks],
        filters=sample_filters(sampler, state, plan, scenario),
    )
    factors = true_factors(state, duty.modes)
    return Simulation(scenario, run, state, factors, modes, signals.good & gases.good)


def _settings(scenario: Scenario) -> dict[str, Any]:
    machine = EXCAVATORS[scenario.machine]
    return {
        "simulated": True,
        "machine": {
            "id": f"simulated-{scenario.machine}",
            "type": "excavator",
            "model": f"{machine.model} (simulated)",
            "year": machine.year,
            "standard": machine.standard,
            "rated_power_kw": machine.rated_power_kw,
            "rated_rpm": machine.rated_rpm,
            "displacement_l": machine.displacement_l,
            "compression_ratio": machine.compression_ratio,
        },
        "site": {
            "barometric_kpa": BAROMETRIC_KPA,
            "timezone": TIMEZONE,
            "background_pm_ug_per_m3": BACKGROUND_PM_UG_PER_M3,
        },
    }


def write_simulation(simulation: Simulation, target: Path) -> None:
    """A run folder with `truth.json`, or a Parquet run if `target` ends in .parquet."""
    export_run(simulation.run, target)
    if not target.is_dir():
        return
    truth = {
        "format": TRUTH_FORMAT,
        "simulated": True,
        "delays_s": simulation.scenario.delays_s(),
        "factors": [
            {"mode": mode, "pollutant": pollutant, "unit": unit, "value": float(f"{value:.6g}")}
            for (mode, pollutant, unit), value in simulation.factors.items()
        ],
    }
    with staged(target) as scratch:
        (scratch / "truth.json").write_text(json.dumps(truth, indent=1) + "\n", encoding="utf-8")
