"""What a fault is, and the tools that plant one in a finished simulation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import msgspec
import numpy as np

from pems.model.run import Stream
from pems.model.settings import Settings
from pems.simulate.run import Simulation
from pems.simulate.scenario import Scenario

Step: TypeAlias = Callable[[Simulation, np.random.Generator], Simulation]


@dataclass(frozen=True)
class Fault:
    """A fault acts at one or more of three stages. Each stage is done for all before the next."""

    name: str  # as typed after --fault
    summary: str  # one line, for --list-faults
    scenario: Callable[[Scenario], Scenario] | None = None  # before anything is simulated
    machine: Step | None = None  # changes what really happened, and records it afresh
    recording: Step | None = None  # changes the streams, marks or settings, but not the truth


def stream_of(simulation: Simulation, name: str) -> Stream:
    """The stream called "engine" or "gas"."""
    return next(stream for stream in simulation.run.streams if stream.name == name)


def with_stream(simulation: Simulation, new: Stream) -> Simulation:
    """With `new` in place of the stream of the same name."""
    streams = [new if old.name == new.name else old for old in simulation.run.streams]
    return replace(simulation, run=replace(simulation.run, streams=streams))


def with_settings(simulation: Simulation, **tables: Any) -> Simulation:
    """With these keys written into the tables of run.toml. None removes a key or a table."""
    given = dict(simulation.run.given)
    for name, table in tables.items():
        if isinstance(table, dict):
            merged = given.get(name, {}) | table
            given[name] = {key: value for key, value in merged.items() if value is not None}
        elif table is None:
            given.pop(name, None)
        else:
            given[name] = table
    run = replace(simulation.run, given=given, settings=msgspec.convert(given, Settings))
    return replace(simulation, run=run)
