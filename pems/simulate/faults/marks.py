"""Marks as people key them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from msgspec import structs

from pems.model.modes import Mode
from pems.simulate.faults.fault import Fault, Step
from pems.simulate.run import Simulation


def _moved(simulation: Simulation, by_s: Iterable[float]) -> Simulation:
    pairs = zip(simulation.run.marks, by_s, strict=True)
    marks = [replace(mark, time_s=mark.time_s + float(seconds)) for mark, seconds in pairs]
    marks.sort(key=lambda mark: mark.time_s)
    return replace(simulation, run=replace(simulation.run, marks=marks))


def _late(simulation: Simulation, rng: np.random.Generator) -> Simulation:
    return _moved(simulation, rng.integers(1, 6, len(simulation.run.marks)).tolist())


def watch_off(offset_s: int | None = None, *, filters: bool = True) -> Step:
    """The watch is this far ahead, or else 30 to 90 s either way. It may time the filters too."""

    def plant(simulation: Simulation, rng: np.random.Generator) -> Simulation:
        ahead_s = offset_s or int(rng.choice([-1, 1]) * rng.integers(30, 91))
        simulation = _moved(simulation, [ahead_s] * len(simulation.run.marks))
        timed = [
            structs.replace(one, start_s=one.start_s + ahead_s, end_s=one.end_s + ahead_s)
            if filters and one.start_s and one.end_s
            else one
            for one in simulation.run.filters
        ]
        return replace(simulation, run=replace(simulation.run, filters=timed))

    return plant


def _to_the_minute(simulation: Simulation, _: np.random.Generator) -> Simulation:
    return _moved(simulation, [-(mark.time_s % 60) for mark in simulation.run.marks])


def _second_watch(simulation: Simulation, _: np.random.Generator) -> Simulation:
    count = len(simulation.run.marks)
    return _moved(simulation, [45 * (number >= count // 2) for number in range(count)])


def _forgotten(simulation: Simulation, _: np.random.Generator) -> Simulation:
    marks = simulation.run.marks
    ends = [n for n in range(1, len(marks)) if marks[n - 1].mode is Mode.IDLE]
    kept = [mark for number, mark in enumerate(marks) if number not in ends[-1:]]
    return replace(simulation, run=replace(simulation.run, marks=kept))


FAULTS = (
    Fault("marks-late", "Each mark is keyed 1 to 5 s late.", recording=_late),
    Fault(
        "watch-off",
        "Marks and filter times come from a watch that is 30 to 90 s off.",
        recording=watch_off(),
    ),
    Fault("marks-to-the-minute", "Marks are written without seconds.", recording=_to_the_minute),
    Fault(
        "second-watch",
        "The later half of the marks come from a watch that is 45 s ahead.",
        recording=_second_watch,
    ),
    Fault("mark-forgotten", "The end of one idle is not marked.", recording=_forgotten),
)
