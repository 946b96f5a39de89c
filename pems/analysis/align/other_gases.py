"""The other gases of an analyser, matched against the one whose delay was searched for."""

from dataclasses import dataclass

import numpy as np

from pems.analysis.align.guides import LOAD_GASES, Guides
from pems.analysis.align.records import Delay
from pems.analysis.series.track import Track
from pems.model.arrays import Floats
from pems.model.channels import GASES
from pems.signal.correlation import CLOSE_FIT, Correlator, Match, changes, weighted, without_puffs
from pems.signal.delay_path import local_fits

GAS_SPREAD_S = 40  # how far one gas of an analyser can be from its CO2
STRONG_FIT = 0.6  # what CO and HC need to be given a delay of their own
_WEAK_WITHIN_S = 4.0
_CALM_GAIN = 1.5  # of the fit, by leaving puffs out
_ENGINE_SENSORS = {"nox_ppm", "o2_pct", "nox_in_ppm", "o2_in_pct", "nh3_ppm"}


@dataclass(frozen=True)
class OtherGas:
    name: str
    delay: Delay
    may_move: bool  # away from the lead gas, during the run
    exhaust: Floats  # its readings, without those of air
    fits_s: tuple[float, float] | None  # its own peak and effective delay, if they are beyond doubt


def is_in_the_pipe(track: Track) -> bool:
    """As an engine's own sensors are."""
    return set(track.channels("gas")) <= _ENGINE_SENSORS and track.settings.gas_basis != "dry"


def match_other_gases(guides: Guides, track: Track, lead: str, names: list[str]) -> list[OtherGas]:
    """Each keeps the lead gas's delay unless its own changes say otherwise."""
    if not names:
        return []
    delay = guides.delays[lead]
    seconds = track.seconds - round(delay.seconds)
    no_air = guides.without_air(track, round(delay.seconds))
    predictors = [changes(track.values_at(lead, seconds, delay.seconds) + no_air)]
    kinds = [kind for kind in guides.kinds() if kind != "gas"]
    if kinds and delay.source in ("found", "configured"):
        predictors += guides.predictors(kinds[0], seconds)
    correlator, found = Correlator(predictors, GAS_SPREAD_S), []
    shared = Delay(delay.seconds, "as_co2" if lead == "co2_pct" else "as_lead")
    for name in names:
        optical = name in GASES and GASES[name].optical and lead == "co2_pct"
        exhaust = track.values[name] + no_air
        signal = changes(exhaust)
        match = correlator.match(signal, slow=not optical)
        if not optical and match.fit < STRONG_FIT:
            calm = changes(without_puffs(exhaust))
            if (calm_match := correlator.match(calm, slow=True)).fit > _CALM_GAIN * match.fit:
                signal, match = calm, calm_match
        may_move = bool(match.weights) and not optical and lead in LOAD_GASES
        if may_move:
            local = local_fits(np.roll(signal, -match.peak_s), weighted(predictors, match))
            may_move = not local.is_steady
        # Engine sensors share a delay, and a catalyst's storage only looks like one.
        tied = optical or (is_in_the_pipe(track) and lead in LOAD_GASES)
        own = _own_delay(match, delay, tied=tied)
        fits_s = None
        if match.is_clear and match.fit >= STRONG_FIT:
            fits_s = round(delay.seconds) + match.peak_s, round(delay.seconds) + match.delay_s
        found.append(OtherGas(name, own or shared, may_move, exhaust, fits_s))
    return found


def _own_delay(match: Match, lead: Delay, *, tied: bool) -> Delay | None:
    """The weaker a gas's fit, the farther from the lead it must be."""
    own_s, least_s = round(lead.seconds) + match.delay_s, 2.0 if tied else 0.5
    if not match.is_clear or (tied and match.fit < STRONG_FIT):
        return None
    if match.fit < min(CLOSE_FIT, (lead.fit or 1.0) / 2):
        own_s, least_s = round(lead.seconds) + match.peak_s, _WEAK_WITHIN_S
    if abs(own_s - lead.seconds) < least_s:
        return None
    return Delay(round(own_s, 1) + 0.0, "found", match.fit)
