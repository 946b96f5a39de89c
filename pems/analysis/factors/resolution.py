"""The step in which each gas was recorded, and gases that sit close to it."""

import numpy as np

from pems.analysis.series.blocks import ALL, GROUPS
from pems.model.arrays import Floats
from pems.model.channels import CHANNELS, GAS_OF_RATE
from pems.model.notes import Notes
from pems.model.run import Run

FEW_STEPS = 5  # half a step is then a tenth of the reading
_USUAL_STEP = {"%": 0.01, "ppm": 1.0}
_ENOUGH_READINGS = 500
_ENOUGH_LEVELS = 5  # to believe a step coarser than the usual one


def recorded_step(name: str, run: Run) -> float:
    """The setting, or else the power of ten that divides every reading; zero if none does."""
    given = run.settings.accuracy.resolution
    if name in given:
        return given[name]
    readings = next((s.channels[name] for s in run.streams if name in s.channels), np.zeros(0))
    readings = readings[:: 1 + len(readings) // _ENOUGH_READINGS]
    readings = readings[np.isfinite(readings)]
    usual = _USUAL_STEP[CHANNELS[name].unit]
    for step in (10 * usual, usual, usual / 10):
        steps = readings / step
        if (np.abs(steps - np.round(steps)) < 0.01).all() and (
            step <= usual or len(set(readings.tolist())) >= _ENOUGH_LEVELS
        ):
            return step
    return 0.0


def warn_near_resolution(name: str, means: Floats, step: float, notes: Notes) -> None:
    """`means` are the gas's mean readings, by group."""
    near = [group for group, mean in enumerate(means) if abs(mean) < FEW_STEPS * step]
    if not near or name not in GAS_OF_RATE.values():
        return
    channel = CHANNELS[name]
    modes = [group for group in near if group != ALL] or [ALL]
    levels = ", ".join(f"{GROUPS[group]} {means[group]:.2g}" for group in modes)
    notes.warn(
        "near_resolution",
        f"{channel.label} is near the analyser's resolution of {step:g} {channel.unit} "
        f"(mean reading: {levels}), so its factors are rough. See the error budget.",
        grade="good",
        channel=name,
        step=step,
    )
