"""Sensors, links and loggers that give wrong readings, and settings that are typed wrongly."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from pems.model.arrays import Floats
from pems.simulate.faults.exhaust import (
    last_fresh_rows,
    oxidation_catalyst,
    probe_out,
    torque_nm,
    with_engine_channel,
)
from pems.simulate.faults.fault import Fault, Step, stream_of, with_settings, with_stream
from pems.simulate.run import Simulation
from pems.simulate.scenario import START_S, Scenario
from pems.simulate.signals import STEPS_PER_S

# From a channel's readings, and how far through the run each is (0 to 1), to its false readings.
Change: TypeAlias = Callable[[Floats, Floats, np.random.Generator], Floats]


def changing(name: str, change: Change) -> Step:
    def step(simulation: Simulation, rng: np.random.Generator) -> Simulation:
        stream = next(s for s in simulation.run.streams if name in s.channels)
        through = last_fresh_rows(stream) / max(len(stream.time_s) - 1, 1)
        values = change(stream.channels[name], through, rng)
        return with_stream(simulation, replace(stream, channels=stream.channels | {name: values}))

    return step


def together(*steps: Step) -> Step:
    def step(simulation: Simulation, rng: np.random.Generator) -> Simulation:
        for one in steps:
            simulation = one(simulation, rng)
        return simulation

    return step


def clipped(share: float) -> Change:
    return lambda values, *_: np.minimum(values, np.quantile(values, 1 - share, method="lower"))


def held(start: float, stop: float) -> Change:
    """From the start of the run, the first real reading is padded back."""

    def change(values: Floats, through: Floats, _: np.random.Generator) -> Floats:
        lost = (through >= start) & (through <= stop)
        return np.where(lost, values[lost][0 if start else -1], values)

    return change


def _missed(values: Floats, _: Floats, rng: np.random.Generator) -> Floats:
    starts = rng.random(len(values)) < 0.02
    return np.where(starts | np.roll(starts, 1) & (rng.random(len(values)) < 0.5), 0.0, values)


def _dies(values: Floats, through: Floats, rng: np.random.Generator) -> Floats:
    return np.where(through < 0.5, values, np.round(rng.normal(0.5, 0.7, len(values))))


def _gain(gain: float) -> Change:
    return lambda values, *_: np.round(values * gain, 2)


def _zero_moves(first: dict[str, float], last: dict[str, float]) -> Step:
    """The zeros move evenly through the run, and any checks see that."""

    def moved(name: str) -> Step:
        start, end = first.get(name, 0.0), last[name]
        return changing(
            name, lambda v, through, _: v + np.round(start + (end - start) * through, 2)
        )

    def in_checks(simulation: Simulation, _: np.random.Generator) -> Simulation:
        given = simulation.run.given.get("check", ())
        checks = [
            check | {kind: _plus(check[kind], zeros) for kind in ("zero", "span")}
            for check, zeros in zip(given, (first, last), strict=False)
        ]
        return with_settings(simulation, check=checks or None)

    return together(*map(moved, last), in_checks)


def _plus(readings: dict[str, float], offsets: dict[str, float]) -> dict[str, float]:
    return {name: value + offsets.get(name, 0.0) for name, value in readings.items()}


def _lost_at_high_load(simulation: Simulation, _: np.random.Generator) -> Simulation:
    """A plug of the sensor box shakes loose, each time for 5 s or more."""
    stream = stream_of(simulation, "engine")
    fuel = simulation.state.rates["fuel_g_per_s"][::STEPS_PER_S]
    coming = np.convolve(fuel, np.ones(5))[4:]
    lost = np.convolve(coming > np.quantile(coming, 0.94), np.ones(5))[: len(fuel)] > 0
    kept = ~lost[(stream.time_s - START_S).astype(int).clip(0, len(lost) - 1)]
    channels = {name: values[kept] for name, values in stream.channels.items()}
    return with_stream(simulation, replace(stream, time_s=stream.time_s[kept], channels=channels))


def _displacement(simulation: Simulation, _: np.random.Generator) -> Simulation:
    displacement_l = simulation.run.given["machine"]["displacement_l"]
    return with_settings(simulation, machine={"displacement_l": round(10 * displacement_l, 2)})


def _indicated(simulation: Simulation, _: np.random.Generator) -> Simulation:
    return with_engine_channel(simulation, "torque_nm", torque_nm(simulation, net=False), 1.0)


def _stage_iv(simulation: Simulation, _: np.random.Generator) -> Simulation:
    return with_settings(simulation, machine={"standard": "eu-4"})


def _never_zeroed(scenario: Scenario) -> Scenario:
    return replace(scenario, zeroing=False)


def _never_checked(scenario: Scenario) -> Scenario:
    return replace(scenario, drift=False)


def _neither(scenario: Scenario) -> Scenario:
    return _never_zeroed(_never_checked(scenario))


_OFFSETS = {"hc_ppm": 8.0, "no_ppm": 15.0}
_LOW_ZEROS = {"hc_ppm": -3.0, "co_pct": -0.01}

FAULTS = (
    Fault(
        "probe-falls-out",
        "The probe is out for 20 s, on an analyser whose zero is off and never reset.",
        _never_zeroed,
        probe_out,
        _zero_moves(_OFFSETS, _OFFSETS),
    ),
    Fault(
        "zero-drifts-unchecked",
        "With no checks, spells in air read up to 53 ppm NO and 22 ppm HC.",
        _never_checked,
        recording=_zero_moves({}, {"no_ppm": 53.0, "hc_ppm": 22.0}),
    ),
    Fault(
        "zero-low-behind-catalyst",
        "CO and HC read below zero behind an oxidation catalyst.",
        _neither,
        oxidation_catalyst,
        _zero_moves(_LOW_ZEROS, _LOW_ZEROS),
    ),
    Fault("o2-low", "O2 reads 10 % low.", recording=changing("o2_pct", _gain(0.9))),
    Fault("co2-low", "CO2 reads 12 % low.", recording=changing("co2_pct", _gain(0.88))),
    Fault(
        "no-clipped",
        "NO rests on the top of its range.",
        recording=changing("no_ppm", clipped(0.4)),
    ),
    Fault(
        "map-clipped",
        "MAP rests on the top of its range.",
        recording=changing("map_kpa", clipped(0.4)),
    ),
    Fault(
        "no-held",
        "For a tenth of the run the logger repeats its last NO.",
        recording=changing("no_ppm", held(0.3, 0.4)),
    ),
    Fault(
        "speed-held",
        "For a tenth of the run the logger repeats its last speed.",
        recording=changing("rpm", held(0.6, 0.7)),
    ),
    Fault(
        "no-padded",
        "NO starts late, and its first reading is padded back.",
        recording=changing("no_ppm", held(0.0, 0.1)),
    ),
    Fault(
        "replies-missed",
        "3 % of the readings of speed, intake temperature and NO are zeros.",
        recording=together(*(changing(n, _missed) for n in ("rpm", "intake_temp_c", "no_ppm"))),
    ),
    Fault(
        "no-cell-dies",
        "The NO cell dies midway, on a Stage IV engine.",
        recording=together(changing("no_ppm", _dies), _stage_iv),
    ),
    Fault(
        "lost-at-high-load",
        "The sensor box loses about 15 % of its seconds, all at high load.",
        recording=_lost_at_high_load,
    ),
    Fault(
        "displacement-tenfold",
        "displacement_l is typed ten times too large.",
        recording=_displacement,
    ),
    Fault("indicated-torque", "The torque that is recorded includes friction.", machine=_indicated),
)
