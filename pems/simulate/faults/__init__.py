"""The faults of an ordinary day, each planted by name. Every module here may list `FAULTS`."""

import pkgutil
import zlib
from collections.abc import Iterable
from functools import cache
from importlib import import_module

import numpy as np

from pems.model.errors import InputError
from pems.simulate.faults.fault import Fault
from pems.simulate.run import Simulation, simulate
from pems.simulate.scenario import Scenario


@cache
def known_faults() -> dict[str, Fault]:
    modules = [import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)]
    return {fault.name: fault for module in modules for fault in getattr(module, "FAULTS", ())}


def simulate_with(scenario: Scenario, faults: Iterable[str | Fault]) -> Simulation:
    """A simulated run with these faults, each given by name or made for the purpose."""
    chosen = [_named(fault) if isinstance(fault, str) else fault for fault in faults]
    for fault in chosen:
        scenario = fault.scenario(scenario) if fault.scenario else scenario
    simulation = simulate(scenario)
    steps = [(f.name, f.machine) for f in chosen] + [(f.name, f.recording) for f in chosen]
    for name, step in steps:
        if step:
            # A generator for each fault, so that adding one leaves the others as they were.
            seeds = [scenario.seed, scenario.machine, zlib.crc32(name.encode())]
            simulation = step(simulation, np.random.default_rng(seeds))
    return simulation


def _named(name: str) -> Fault:
    if name not in known_faults():
        raise InputError(
            f"There is no fault called {name}. Choose from: {', '.join(known_faults())}."
        )
    return known_faults()[name]
