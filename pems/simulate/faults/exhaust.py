"""Things that really happen in the engine or the sample line, recorded by sound instruments."""

from dataclasses import replace

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.modes import Mode
from pems.model.run import Stream
from pems.simulate.engine import EngineState
from pems.simulate.faults.fault import Fault, Step, stream_of, with_settings, with_stream
from pems.simulate.instruments import PEF, SPAN_GAS, record_engine, record_gases
from pems.simulate.machines import EXCAVATORS
from pems.simulate.run import Simulation
from pems.simulate.scenario import BAROMETRIC_KPA, QUICK_RESPONSE_S, START_S, Scenario
from pems.simulate.signals import STEPS_PER_S, lagged
from pems.simulate.truth import true_factors

_AIR = {"o2_pct": 20.95}
_BOTTLE = SPAN_GAS | {"hc_ppm": SPAN_GAS["propane_ppm"] * PEF}
_INDICATED_KJ_PER_G = 0.46 * 42.7


def rerecorded(simulation: Simulation, state: EngineState) -> Simulation:
    """The same day and the same noise, with another truth."""
    scenario = simulation.scenario
    _, _, box, analyser, _ = np.random.default_rng([scenario.seed, scenario.machine]).spawn(5)
    engine = record_engine(box, state, scenario).stream
    engine = replace(engine, channels=stream_of(simulation, "engine").channels | engine.channels)
    gas = record_gases(analyser, state, scenario)[0].stream
    factors = true_factors(state, np.repeat(simulation.modes, STEPS_PER_S))
    changed = replace(simulation, state=state, factors=factors)
    return with_stream(with_stream(changed, engine), gas)


def with_engine_channel(simulation: Simulation, name: str, true: Floats, step: float) -> Simulation:
    """The engine's own report of `true`, which has a value for each step of the simulator."""
    stream = stream_of(simulation, "engine")
    rows = ((stream.time_s - START_S + 0.5) * STEPS_PER_S).astype(int).clip(0, len(true) - 1)
    read = (np.round(true[rows] / step) * step)[last_fresh_rows(stream)]
    return with_stream(simulation, replace(stream, channels=stream.channels | {name: read}))


def last_fresh_rows(stream: Stream) -> Ints:
    """Each row itself, or while the instrument is frozen, the row that it repeats."""
    fresh = np.any([np.diff(v, prepend=np.nan) != 0 for v in stream.channels.values()], axis=0)
    return np.maximum.accumulate(np.where(fresh, np.arange(len(fresh)), 0))


def torque_nm(simulation: Simulation, *, net: bool) -> Floats:
    state, machine = simulation.state, EXCAVATORS[simulation.scenario.machine]
    rpm = state.signals["rpm"]
    indicated_kw = state.rates["fuel_g_per_s"] * _INDICATED_KJ_PER_G
    friction_kw = (90 + 70 * (rpm / machine.rated_rpm) ** 2) * machine.displacement_l * rpm / 120e3
    return np.asarray((indicated_kw - net * friction_kw) * 60_000 / (2 * np.pi * rpm))


def _step_s(simulation: Simulation) -> Floats:
    return np.arange(len(simulation.modes) * STEPS_PER_S) / STEPS_PER_S


def _working(simulation: Simulation) -> Bools:
    return np.repeat(simulation.modes == Mode.WORKING, STEPS_PER_S)


def _mixed(state: EngineState, other: dict[str, float], share: Floats) -> EngineState:
    gases = {n: v + share * (other.get(n, 0.0) - v) for n, v in state.gases.items()}
    return replace(state, gases=gases)


def drawing(other: dict[str, float], length_s: int) -> Step:
    """For a while near the middle of the run, the probe draws another gas."""

    def step(simulation: Simulation, rng: np.random.Generator) -> Simulation:
        step_s = _step_s(simulation)
        start_s = rng.uniform(0.35, 0.65) * step_s[-1]
        out = (step_s >= start_s) & (step_s < start_s + length_s)
        return rerecorded(simulation, _mixed(simulation.state, other, out.astype(float)))

    return step


def leak(share: float, since: float) -> Step:
    """`share` of the sample is air, from the share `since` of the run on."""

    def step(simulation: Simulation, _: np.random.Generator) -> Simulation:
        step_s = _step_s(simulation)
        air = share * (step_s >= since * step_s[-1])
        return rerecorded(simulation, _mixed(simulation.state, _AIR, air))

    return step


def _leak_beside_fuel_meter(simulation: Simulation, rng: np.random.Generator) -> Simulation:
    leaking = leak(0.15, 0.0)(simulation, rng)
    return with_engine_channel(leaking, "fuel_g_per_s", leaking.state.rates["fuel_g_per_s"], 0.01)


def _fuel_cuts(simulation: Simulation, rng: np.random.Generator) -> Simulation:
    state = simulation.state
    cut = _working(simulation) & ((_step_s(simulation) + rng.uniform(0, 60)) % 60 < 6)
    burning = 1 - lagged(cut.astype(float), 0.2)
    rates = {n: v if n == "air_g_per_s" else v * burning for n, v in state.rates.items()}
    changed = rerecorded(simulation, replace(_mixed(state, _AIR, 1 - burning), rates=rates))
    return with_engine_channel(changed, "torque_nm", torque_nm(changed, net=True), 1.0)


def _scaled(simulation: Simulation, gas: str, rates: tuple[str, ...], by: Floats) -> Simulation:
    state = simulation.state
    gases = state.gases | {gas: state.gases[gas] * by}
    changed = state.rates | {name: state.rates[name] * by for name in rates}
    return rerecorded(simulation, replace(state, gases=gases, rates=changed))


def _puffs(simulation: Simulation, rng: np.random.Generator) -> Simulation:
    """An SCR catalyst leaves 10 % of the NO, but lets a puff through about every 45 s of work."""
    working, margin = _working(simulation), 5 * STEPS_PER_S
    left = np.full(len(working), 0.1)
    for start in range(margin, len(working) - 45 * STEPS_PER_S, 45 * STEPS_PER_S):
        first = start + rng.integers(25 * STEPS_PER_S)
        if working[first - margin : first + margin].all():
            left[first : first + round(1.5 * STEPS_PER_S)] += rng.uniform(1.0, 2.2)
    changed = _scaled(simulation, "no_ppm", ("no_g_per_s", "nox_g_per_s"), left)
    return with_settings(changed, machine={"standard": "eu-4"})


def oxidation_catalyst(simulation: Simulation, _: np.random.Generator) -> Simulation:
    left = np.full(len(_step_s(simulation)), 0.02)
    simulation = _scaled(simulation, "co_pct", ("co_g_per_s",), left)
    simulation = _scaled(simulation, "hc_ppm", ("hc_g_per_s",), left)
    return with_settings(simulation, machine={"standard": "eu-3b"})


def _egr(simulation: Simulation, _: np.random.Generator) -> Simulation:
    """Exhaust takes the place of 15 % of the air in the cylinders."""
    state, fresh = simulation.state, 0.85
    air = np.full(len(state.dry_exhaust_mol_per_s), 1 - 1 / fresh)
    rates = state.rates | {"air_g_per_s": state.rates["air_g_per_s"] * fresh}
    changed = rerecorded(simulation, replace(_mixed(state, _AIR, air), rates=rates))
    return with_settings(changed, machine={"standard": "china-3"})


def _line_blocked(simulation: Simulation, _: np.random.Generator) -> Simulation:
    """The cells keep the gas that was in them, and their noise."""
    through = _step_s(simulation) / len(simulation.modes)
    blocked = (through > 0.3) & (through < 0.45)
    gases = {n: np.where(blocked, v[blocked][0], v) for n, v in simulation.state.gases.items()}
    return rerecorded(simulation, replace(simulation.state, gases=gases))


def _map_hose_off(simulation: Simulation, _: np.random.Generator) -> Simulation:
    signals = simulation.state.signals
    off = _step_s(simulation) > 0.7 * len(simulation.modes)
    signals = signals | {"map_kpa": np.where(off, BAROMETRIC_KPA, signals["map_kpa"])}
    return rerecorded(simulation, replace(simulation.state, signals=signals))


def _quick(scenario: Scenario) -> Scenario:
    transport_s = dict.fromkeys(QUICK_RESPONSE_S, scenario.transport_s["co2_pct"])
    return replace(scenario, response_s=dict.fromkeys(transport_s, 0.3), transport_s=transport_s)


probe_out = drawing(_AIR, 20)

FAULTS = (
    Fault("fuel-cuts", "6 s without fuel in each working minute.", machine=_fuel_cuts),
    Fault("no-puffs", "1.5 s puffs of NO behind SCR, on a quick analyser.", _quick, _puffs),
    Fault("leak-starts", "From midway the sample line leaks 40 % air.", machine=leak(0.4, 0.5)),
    Fault(
        "leak-all-day",
        "The line leaks 15 % air, beside the engine's own fuel rate.",
        machine=_leak_beside_fuel_meter,
    ),
    Fault("span-gas-unmarked", "A minute of span gas is not marked.", machine=drawing(_BOTTLE, 60)),
    Fault("line-blocked", "For a while no sample reaches the cells.", machine=_line_blocked),
    Fault("map-hose-off", "Late in the run the MAP hose comes off.", machine=_map_hose_off),
    Fault("egr", "A China III engine recirculates 15 % exhaust.", machine=_egr),
)
