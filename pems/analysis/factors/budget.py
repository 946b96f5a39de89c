"""The instrument error budget: what each error, at its bound, does to the mean rates."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from pems.analysis.factors.resolution import recorded_step, warn_near_resolution
from pems.analysis.rates.mass_rates import Rates, mass_rates
from pems.analysis.rates.particulate import Particulate, mean_g_per_s_of_gain
from pems.analysis.rates.sensors import is_engine_sensor
from pems.analysis.rates.work import Work
from pems.analysis.series.blocks import GROUPS, Rows
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS, GASES, PARTICLES_OF_RATE, POLLUTANT_RATES
from pems.model.notes import Notes
from pems.model.run import Run

Part: TypeAlias = Literal["analyser", "resolution", "flow", "work", "pm"]
PARTS: tuple[Part, ...] = get_args(Part)

ESTIMATED_PCT, MEASURED_PCT = 10.0, 5.0  # for flow and work
# An engine's own sensor: the least error in the channel's unit, and in per cent of the reading.
SENSOR_BOUNDS = {"ppm": (10.0, 10.0), "%": (0.3, 0.0)}
_ENOUGH_SECONDS = 1000  # for a mode's mean readings


@dataclass(frozen=True)
class Source:
    """One error at its bound. It acts alike on every second, so no length of run reduces it."""

    part: Part
    scale: dict[str, Floats | float]  # of each mean rate that it touches, or of `work`; by group
    shift_g_per_s: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class InstrumentErrors:
    sources: list[Source]
    bounds: list[str]  # the same in words

    def scale(self, name: str) -> Floats:
        """A row for each group and a column for each source."""
        scale = np.ones((len(GROUPS), len(self.sources)))
        for column, source in enumerate(self.sources):
            if name in source.scale:
                scale[:, column] = source.scale[name]
        return scale

    def applied(self, name: str, means: Floats) -> Floats:
        """A column of means as each source would make it read."""
        variants = means * self.scale(name)
        for column, source in enumerate(self.sources):
            if name in source.shift_g_per_s:
                variants[:, column] += source.shift_g_per_s[name]
        return variants

    def budget_pct(
        self, values: Floats, changes: Floats
    ) -> tuple[list[float], list[dict[str, float]]]:
        """Each value's total and parts. Sources are independent, so they add in quadrature."""
        squares = (100 * changes / np.where(values, values, np.nan)[:, None]) ** 2
        in_part = np.array([[source.part == part for part in PARTS] for source in self.sources])
        parts = np.sqrt(squares @ in_part).round(2).tolist()
        totals = np.sqrt(squares.sum(axis=1)).round(2).tolist()
        return totals, [dict(zip(PARTS, row, strict=True)) for row in parts]


def instrument_errors(
    timeline: Timeline,
    rates: Rates,
    work: Work,
    pm: Particulate,
    rows: Rows,
    run: Run,
    notes: Notes,
) -> InstrumentErrors:
    errors, accuracy = InstrumentErrors([], []), run.settings.accuracy
    with_flow = [name for name in POLLUTANT_RATES.values() if name in rates.g_per_s]
    if "pm_g_per_s" in with_flow:
        _add_pm(errors, pm, rows, run)
    for name in ("bc_g_per_s", "pn_per_s"):
        if name in with_flow:
            errors.sources.append(Source("pm", {name: 1 + accuracy.pm_pct / 100}))
            errors.bounds.append(f"{CHANNELS[name].label} ±{accuracy.pm_pct:g} %")
    for name in rates.recorded:
        if not (name == "pm_g_per_s" and pm.used):
            with_flow.remove(name)
        if name not in PARTICLES_OF_RATE:
            part: Part = "flow" if name == "fuel_g_per_s" else "analyser"
            pct = accuracy.fuel_pct if name == "fuel_g_per_s" else accuracy.reading_pct
            errors.sources.append(Source(part, {name: 1 + pct / 100}))
            errors.bounds.append(f"recorded {CHANNELS[name].label} ±{pct:g} %")
    if rates.route == "rates":
        for name in with_flow:
            errors.sources.append(Source("analyser", {name: 1 + accuracy.reading_pct / 100}))
        errors.bounds.append(
            f"each recorded rate ±{accuracy.reading_pct:g} %, with nothing for the analyser's "
            "zero error, which is unknown"
        )
    else:
        _add_gases(errors, timeline, rates, pm, rows, run, notes)
    if rates.route != "ratios":
        estimated = rates.route in ("speed_density", "rates")
        flow_pct = _bound_pct(accuracy.flow_pct, estimated)
        errors.sources.append(Source("flow", dict.fromkeys(with_flow, 1 + flow_pct / 100)))
        errors.bounds.append(f"flow ±{flow_pct:g} %")
    if work.power_kw is not None or work.bsfc_g_per_kwh is not None:
        work_pct = _bound_pct(accuracy.work_pct, work.power_kw is None)
        errors.sources.append(Source("work", {"work": 1 / (1 + work_pct / 100)}))
        errors.bounds.append(f"{'BSFC' if work.power_kw is None else 'power'} ±{work_pct:g} %")
    return errors


def _bound_pct(given: float | None, estimated: bool) -> float:
    return given if given is not None else ESTIMATED_PCT if estimated else MEASURED_PCT


def _add_gases(
    errors: InstrumentErrors,
    timeline: Timeline,
    rates: Rates,
    pm: Particulate,
    rows: Rows,
    run: Run,
    notes: Notes,
) -> None:
    """Run Eqs 1–4 again at each mode's mean readings, with one gas off at a time."""
    means, mean_flow = _mean_readings(timeline, rates, rows)
    offsets: list[tuple[Part, str, Floats | float]] = []
    for name in (name for name in GASES if name in means):
        floor, reading_pct = _gas_bounds(name, timeline, run)
        bound = np.maximum(floor, np.abs(means[name]) * reading_pct / 100)
        step, channel = recorded_step(name, run), CHANNELS[name]
        offsets += [("analyser", name, bound), ("resolution", name, step / 2)]
        warn_near_resolution(name, means[name], step, notes)
        errors.bounds.append(
            f"{channel.label} ±{floor:g} {channel.unit}"
            + (f" or {reading_pct:g} % of reading" if reading_pct else "")
            + (f", in steps of {step:g} {channel.unit}" if step else "")
        )
    readings = {name: np.tile(mean, (1 + len(offsets), 1)) for name, mean in means.items()}
    for case, (_, name, offset) in enumerate(offsets, start=1):
        readings[name][case] += offset
    g_per_s, flow = _rates_at(readings, timeline, rates, run)
    flow_scale, fuel = flow / flow[0], g_per_s.pop("fuel_g_per_s", flow)
    fuel_scale = fuel / np.where(fuel[0] > 0, fuel[0], np.nan)
    if "co2_pct" not in means:
        fuel_scale = np.nan_to_num(fuel_scale, nan=1.0)  # O2 may be silent for a whole mode
    if pm.used:
        g_per_s.pop("pm_g_per_s", None)
    # A shift, unlike a scale, still works for a gas that reads zero.
    shifts = {name: (rate - rate[0]) * mean_flow / flow[0] for name, rate in g_per_s.items()}
    for case, (part, _, _) in enumerate(offsets, start=1):
        scale: dict[str, Floats | float] = {"fuel_g_per_s": fuel_scale[case]}
        if pm.used:
            scale["pm_g_per_s"] = flow_scale[case]
        errors.sources.append(Source(part, scale, {n: shift[case] for n, shift in shifts.items()}))


def _gas_bounds(name: str, timeline: Timeline, run: Run) -> tuple[float, float]:
    """The least error, in the channel's unit, and the error in per cent of the reading."""
    accuracy = run.settings.accuracy
    floor, reading_pct = GASES[name].accuracy, accuracy.reading_pct
    if is_engine_sensor(name, timeline, run):
        floor, sensor_pct = SENSOR_BOUNDS[CHANNELS[name].unit]
        reading_pct = reading_pct if run.is_given("accuracy", "reading_pct") else sensor_pct
    return accuracy.gas.get(name, floor), reading_pct


def _mean_readings(
    timeline: Timeline, rates: Rates, rows: Rows
) -> tuple[dict[str, Floats], Floats]:
    """Each group's readings, weighted by exhaust flow as its factors are, and its mean flow."""
    names = [n for n in timeline.values if CHANNELS[n].group in ("gas", "engine", "flow")]
    means = np.full((len(names) + 1, len(GROUPS)), np.nan)
    for group, own in enumerate(rows):
        own = own[:: 1 + len(own) // _ENOUGH_SECONDS]
        if len(own):
            flow = np.ones(len(own))
            if rates.exhaust_mol_per_s is not None:
                flow = rates.exhaust_mol_per_s[own]
                own, flow = own[np.isfinite(flow)], flow[np.isfinite(flow)]
                if not len(own):
                    continue
            readings = np.array([timeline.values[name][own] for name in names])
            missing = np.isnan(readings)
            weights = np.where(missing, 0, np.maximum(flow, 1e-9))
            totals = (np.where(missing, 0, readings) * weights).sum(axis=1)
            means[:-1, group] = totals / np.where(missing.all(axis=1), np.nan, weights.sum(axis=1))
            means[-1, group] = flow.mean()
    return dict(zip(names, means[:-1], strict=True)), means[-1]


def _rates_at(
    readings: dict[str, Floats], timeline: Timeline, rates: Rates, run: Run
) -> tuple[dict[str, Floats], Floats]:
    """Mass rates and exhaust flow, in the shape of the readings."""
    shape = next(iter(readings.values())).shape
    weather = {
        n: timeline.values[n] for n in ("humidity_pct", "ambient_temp_c") if n in timeline.values
    }
    cases = replace(
        timeline,
        seconds=np.arange(shape[0] * shape[1]),
        values={name: values.ravel() for name, values in readings.items()} | weather,
    )
    found = mass_rates(rates.route, cases, run, Notes())
    flow = np.ones(shape) if found.exhaust_mol_per_s is None else found.exhaust_mol_per_s
    g_per_s = {name: rate.reshape(shape) for name, rate in found.g_per_s.items()}
    return g_per_s, np.where(flow, flow, np.nan).reshape(shape)


def _add_pm(errors: InstrumentErrors, pm: Particulate, rows: Rows, run: Run) -> None:
    accuracy = run.settings.accuracy
    errors.sources.append(Source("pm", {"pm_g_per_s": 1 + accuracy.pm_pct / 100}))
    if not pm.used:
        errors.bounds.append(f"recorded PM ±{accuracy.pm_pct:g} %")
        return
    shift = mean_g_per_s_of_gain(pm, rows, accuracy.weighing_mg)
    errors.sources.append(Source("pm", {}, {"pm_g_per_s": shift}))
    errors.bounds.append(f"PM sample flow and dilution ±{accuracy.pm_pct:g} %")
    errors.bounds.append(f"each filter's gain ±{accuracy.weighing_mg:g} mg")
