"""The modes held against the rates: marks that the fuel contradicts, and doubt in the rest."""

from dataclasses import replace

import numpy as np

from pems.analysis.modes.assign import Modes, ModeSource
from pems.analysis.modes.kinds import machine_kind
from pems.analysis.quality.mode_doubt import factor_ranges, warn_of_ranges
from pems.analysis.rates.mass_rates import Rates
from pems.model.arrays import Bools
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Run
from pems.signal.arrays import lasting, quantiles, widened

LEAST_CONTRAST = 2.5  # of heavy work over the lightest running, for fuel to tell them apart
LEAST_LOADED_S = 12
WORK_CYCLE_S = 30
IDLE_RAISED = 1.15  # the edges of good marks raise idle fuel by one or two per cent
IDLE_SPOILT = 2.0  # a composite gives idle little weight, so less than this is only a caution
IDLING = 1.3  # times the lightest running
LEAST_WAIT_S = 120  # a shorter pause is part of the work
WAITING_SHARE = 0.1


def review_modes(modes: Modes, rates: Rates, valid: Bools, run: Run, notes: Notes) -> Modes:
    check_marks(rates, modes, valid, run, notes)
    if modes.alternatives is None:
        return modes
    ranges = factor_ranges(modes, rates, valid, run)
    warn_of_ranges(
        ranges, int(np.count_nonzero(valid & (modes.alternatives != modes.codes))), notes
    )
    return replace(modes, ranges=ranges)


def check_marks(rates: Rates, modes: Modes, valid: Bools, run: Run, notes: Notes) -> None:
    """A key may have been forgotten. The marks are obeyed even so."""
    fuel = rates.g_per_s.get("fuel_g_per_s")
    marked = valid & ((modes.sources == ModeSource.MARKS) | (modes.sources == ModeSource.COLUMN))
    if fuel is None or not marked.any():
        return
    light, heavy = quantiles(fuel[valid], 0.02, 0.9)
    if not heavy > LEAST_CONTRAST * light > 0:
        return
    idle = marked & (modes.codes == Mode.IDLE)
    loaded = idle & (fuel > (light + heavy) / 2)
    unloaded = fuel[idle & ~loaded]
    idle_fuel = unloaded.mean() if len(unloaded) else light
    remedy = "A mark may be missing: compare the modes with the report's time series."
    raised = loaded.sum() >= LEAST_LOADED_S and fuel[idle].mean() > IDLE_RAISED * idle_fuel
    if raised:
        # The light moments between loaded ones are work too.
        calm = fuel[idle & ~widened(loaded, WORK_CYCLE_S, WORK_CYCLE_S)]
        times = fuel[idle].mean() / (calm.mean() if len(calm) else light)
        notes.warn(
            "marks_contradicted",
            f"{loaded.sum()} s marked idle burn fuel as if under load, which makes idle fuel "
            f"about {times:.1f} times as high. {remedy}",
            grade="unreliable" if times > IDLE_SPOILT else "caution",
            mode="idle",
            seconds=loaded.sum(),
        )
    settings = run.settings
    if machine_kind(settings.machine.type, settings.modes.constant_speed) == "constant_speed":
        return  # its lightest running is work too
    for mode in (Mode.MOVING, Mode.WORKING):
        busy = marked & (modes.codes == mode)
        waiting_s = np.count_nonzero(lasting(busy & (fuel < IDLING * light), LEAST_WAIT_S))
        # In a run that never idles, the lightest running may well be travel.
        if waiting_s > WAITING_SHARE * np.count_nonzero(busy) and (
            mode == Mode.WORKING or idle.any()
        ):
            notes.warn(
                "marks_contradicted",
                f"{waiting_s} s marked {mode.label} burn only idle fuel for minutes on end. "
                f"{remedy}",
                mode=mode.label,
                seconds=waiting_s,
            )
