"""Clocks that jump or drift, delays that grow, and slow sensors."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta

import msgspec
import numpy as np

from pems.model.arrays import Floats
from pems.model.modes import Mode
from pems.simulate.faults.fault import Fault, Step, stream_of, with_settings, with_stream
from pems.simulate.run import Simulation
from pems.simulate.scenario import START_S, Scenario

SLOW_S = 15 / np.log(10)  # the time constant for a T90 of 15 s
BREAK_S = 2700


def restamped(simulation: Simulation, name: str, clock: Callable[[Floats], Floats]) -> Simulation:
    """With a stream's stamps as `clock` shows them, and its rows in their order."""
    stream = stream_of(simulation, name)
    time_s = clock(stream.time_s)
    order = np.argsort(time_s, kind="stable")
    moved = replace(
        stream,
        time_s=time_s[order],
        channels={channel: values[order] for channel, values in stream.channels.items()},
        status=None if stream.status is None else stream.status[order],
        modes=None if stream.modes is None else stream.modes[order],
    )
    return with_stream(simulation, moved)


def clock_step(step_s: float, stream: str = "gas") -> Step:
    """The clock is set once, somewhere in the middle half of the run."""

    def plant(simulation: Simulation, rng: np.random.Generator) -> Simulation:
        at_s = START_S + len(simulation.modes) * rng.uniform(0.25, 0.75)
        return restamped(simulation, stream, lambda time_s: time_s + step_s * (time_s >= at_s))

    return plant


def clock_rate(ppm: float) -> Step:
    def plant(simulation: Simulation, _: np.random.Generator) -> Simulation:
        return restamped(simulation, "gas", lambda time_s: time_s + (time_s - START_S) * ppm / 1e6)

    return plant


def _clogging(simulation: Simulation, _: np.random.Generator) -> Simulation:
    """The delay grows by 12 s, slowly at first."""
    length_s = len(simulation.modes)
    return restamped(simulation, "gas", lambda t: t + 12 * np.square((t - START_S) / length_s))


def _off_after_break(simulation: Simulation, _: np.random.Generator) -> Simulation:
    """Both recorders stop in the idle nearest the middle of the run."""
    modes = simulation.modes
    idle = np.flatnonzero((modes[:-60] == Mode.IDLE) & (modes[60:] == Mode.IDLE)) + 30
    at_s = START_S + (idle[np.abs(idle - len(modes) / 2).argmin()] if len(idle) else len(modes) / 2)
    simulation = restamped(simulation, "engine", lambda t: t + BREAK_S * (t >= at_s))
    late_s = simulation.scenario.delays_s()["co2_pct"]
    simulation = restamped(simulation, "gas", lambda t: t + (BREAK_S + 30) * (t >= at_s + late_s))

    def later(time_s: float) -> float:
        return time_s + BREAK_S * bool(time_s >= at_s)

    run = simulation.run
    marks = [replace(mark, time_s=later(mark.time_s)) for mark in run.marks]
    filters = [
        msgspec.structs.replace(one, start_s=later(one.start_s), end_s=later(one.end_s))
        for one in run.filters
        if one.start_s and one.end_s and not one.start_s < at_s <= one.end_s
    ]
    simulation = replace(simulation, run=replace(run, marks=marks, filters=filters))
    if "check" not in run.given:
        return simulation
    *earlier, last = run.given["check"]
    time = datetime.fromisoformat(last["time"]) + timedelta(seconds=BREAK_S + 30)
    return with_settings(simulation, check=[*earlier, last | {"time": time.isoformat()}])


def _copied_delay(simulation: Simulation, _: np.random.Generator) -> Simulation:
    gas, delay_s = stream_of(simulation, "gas"), simulation.scenario.delays_s()["co2_pct"] + 40
    settings = msgspec.structs.replace(gas.settings, delay_s=delay_s)
    return with_stream(simulation, replace(gas, settings=settings))


def _slow(*gases: str) -> Callable[[Scenario], Scenario]:
    def slowed(scenario: Scenario) -> Scenario:
        slow = dict.fromkeys(gases or scenario.response_s, float(SLOW_S))
        return replace(scenario, response_s=scenario.response_s | slow)

    return slowed


FAULTS = (
    Fault(
        "clock-set-forward", "The analyser's clock steps 30 s forward.", recording=clock_step(30)
    ),
    Fault("clock-set-back", "The analyser's clock steps 30 s back.", recording=clock_step(-30)),
    Fault(
        "clock-off-after-break",
        "After a break of 45 min the analyser's clock is 30 s ahead.",
        recording=_off_after_break,
    ),
    Fault(
        "clock-to-summer-time",
        "The analyser's clock steps an hour forward.",
        recording=clock_step(3600),
    ),
    Fault(
        "engine-clock-set-forward",
        "The engine recorder's clock steps 30 s forward.",
        recording=clock_step(30, "engine"),
    ),
    Fault("clocks-drift-apart", "The analyser's clock gains 500 ppm.", recording=clock_rate(500)),
    Fault(
        "clock-beyond-search",
        "The analyser's clock is 314 s ahead, just past max_delay_s.",
        scenario=lambda scenario: replace(scenario, clock_offset_s=314.0),
    ),
    Fault("filter-clogs", "A clogging filter adds 12 s to the delay.", recording=_clogging),
    Fault("delay-copied", "delay_s is set, and is 40 s wrong.", recording=_copied_delay),
    Fault("slow-sensors", "Every gas has a T90 of 15 s.", scenario=_slow()),
    Fault(
        "slow-cells", "The NO and O2 cells have a T90 of 15 s.", scenario=_slow("no_ppm", "o2_pct")
    ),
)
