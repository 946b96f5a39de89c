"""Unmarked days of work that a rule made for an excavator's digging would mistake."""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle

from pems.simulate.duty import Activity, Plan
from pems.simulate.faults.fault import Fault, Step, with_settings
from pems.simulate.scenario import Scenario


def _day(*round_of_work: tuple[Activity, int], gps: bool = False) -> Callable[[Scenario], Scenario]:
    def choose(scenario: Scenario) -> Scenario:
        plan = _repeated(round_of_work, scenario.duration_s)
        return replace(scenario, plan=plan, marks=False, ground_speed=gps or scenario.ground_speed)

    return choose


def _repeated(spells: Plan, duration_s: int) -> Plan:
    plan, endless = [], cycle(spells)
    while duration_s > 0:
        activity, length_s = next(endless)
        plan.append((activity, min(length_s, duration_s)))
        duration_s -= length_s
    return plan


def _as(machine_type: str) -> Step:
    return lambda simulation, _: with_settings(simulation, machine={"type": machine_type})


_PASSES: Plan = [("pass", 190), ("transfer", 25), ("pass", 170), ("transfer", 20), ("pass", 210)]

FAULTS = (
    Fault(
        "light-digging",
        "No marks, and some digging takes little more fuel than high idle.",
        scenario=_day(
            ("idle", 300), ("travel", 150), ("dig", 500), ("light_dig", 600), ("high_idle", 120)
        ),
    ),
    Fault(
        "field-work",
        "No marks, on a tractor that works while it rolls.",
        scenario=_day(("idle", 300), ("transfer", 240), *_PASSES, ("transfer", 180), gps=True),
        recording=_as("tractor"),
    ),
    Fault(
        "generator",
        "No marks, on a generator that never idles and often runs at 10 % load.",
        scenario=_day(("light_supply", 900), ("supply", 600)),
        recording=_as("generator"),
    ),
)
