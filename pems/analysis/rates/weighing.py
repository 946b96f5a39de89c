"""Each filter's gain, net of blanks and background, as a concentration in the exhaust."""

import re
from dataclasses import dataclass
from statistics import fmean

from pems import physics
from pems.model.filters import Filter, FilterKind
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.results import Buoyancy, Pm

GREATEST_GAIN_MG = 30.0  # a 47 mm filter clogs well below this
LARGE_BLANK_MG = 0.03

_BLANK = re.compile(r"(?i)blank|空白")
_BACKGROUND = re.compile(r"(?i)background|ambient|(?<![a-z])bg(?![a-z])|背景|本底")


@dataclass
class FilterResult:
    """An entry of `pm.filters` in `summary.json`."""

    filter_id: str
    kind: FilterKind
    start_s: float | None
    end_s: float | None
    gain_mg: float | None = None  # after buoyancy; a sample's is also net of the blank
    sampled_m3: float | None = None
    dilution_ratio: float | None = None
    exhaust_mg_per_m3: float | None = None
    mode: str | None = None
    seconds: int = 0
    used: bool = True
    problem: str | None = None

    def doubt(self, problem: str) -> None:
        self.problem = self.problem or problem

    def reject(self, problem: str) -> None:
        self.used, self.problem = False, problem


@dataclass(frozen=True)
class Weighing:
    filters: list[FilterResult]
    blank_mg: float | None = None
    background_ug_per_m3: float | None = None


def weigh_filters(run: Run, notes: Notes) -> Weighing:
    settings = run.settings.pm
    results = [_weigh(one, settings) for one in run.filters]
    blank_mg = _blank_mg(_usable(results, "blank"), settings, notes)
    for result in _usable(results, "sample") + _usable(results, "background"):
        _subtract_blank(result, blank_mg or 0.0, settings)
    background = _background_ug_per_m3(_usable(results, "background"), run, notes)
    for result in _usable(results, "sample"):
        assert result.gain_mg is not None and result.sampled_m3 and result.dilution_ratio
        result.exhaust_mg_per_m3 = float(
            physics.exhaust_pm_mg_per_m3(
                gain_mg=result.gain_mg,
                sampled_m3=result.sampled_m3,
                dilution_ratio=result.dilution_ratio,
                background_ug_per_m3=background or 0.0,
            )
        )
        if result.exhaust_mg_per_m3 < 0:
            result.doubt("gained less than the background accounts for")
    return Weighing(results, blank_mg, background)


def _usable(results: list[FilterResult], kind: FilterKind) -> list[FilterResult]:
    return [result for result in results if result.used and result.kind == kind]


def kind_of(one: Filter) -> FilterKind:
    if one.kind:
        return one.kind
    if _BLANK.search(one.filter_id):
        return "blank"
    return "background" if _BACKGROUND.search(one.filter_id) else "sample"


def _weigh(one: Filter, settings: Pm) -> FilterResult:
    result = FilterResult(one.filter_id, kind_of(one), one.start_s, one.end_s)
    result.dilution_ratio = one.dilution_ratio
    if one.mass_before_mg is None or one.mass_after_mg is None:
        result.reject("no weights yet; enter both in filters.csv")
        return result
    result.gain_mg = _gain_mg(one.mass_before_mg, one.mass_after_mg, settings.buoyancy)
    minutes = 0.0 if one.start_s is None or one.end_s is None else (one.end_s - one.start_s) / 60
    if abs(result.gain_mg) > GREATEST_GAIN_MG:
        result.reject(f"weights over {GREATEST_GAIN_MG:g} mg apart; check them and their unit")
    elif result.kind == "blank":
        if minutes > 0 and one.sample_l_per_min and not one.kind:
            result.reject("named a blank, yet drew air; say what it is in a kind column")
    elif minutes <= 0:
        result.reject("no start and end; enter them, or set kind to blank")
    elif not one.sample_l_per_min or one.sample_l_per_min < 0:
        result.reject("no sample_l_per_min; enter it in filters.csv")
    elif result.kind == "sample" and (one.dilution_ratio or 0) < 1:
        result.reject("no dilution_ratio; enter it, as 1 for raw exhaust")
    else:
        result.sampled_m3 = one.sample_l_per_min * minutes / 1000
    return result


def _gain_mg(before_mg: float, after_mg: float, room: Buoyancy | None) -> float:
    if room is not None:
        before_mg = _in_vacuum_mg(before_mg, room.pressure_before_kpa, room.temp_before_c, room)
        after_mg = _in_vacuum_mg(after_mg, room.pressure_after_kpa, room.temp_after_c, room)
    return round(after_mg - before_mg, 9)  # so that a gain on a threshold is judged as typed


def _in_vacuum_mg(mass_mg: float, pressure_kpa: float, temp_c: float, room: Buoyancy) -> float:
    water = physics.air_water_fraction(
        relative_humidity_pct=room.relative_humidity_pct, temp_c=temp_c, barometric_kpa=pressure_kpa
    )
    return float(
        physics.buoyancy_corrected_mg(
            mass_mg=mass_mg,
            air_kg_per_m3=physics.air_density_kg_per_m3(
                pressure_kpa=pressure_kpa, temp_c=temp_c, water_fraction=water
            ),
            filter_kg_per_m3=room.filter_kg_per_m3,
            weight_kg_per_m3=room.weight_kg_per_m3,
        )
    )


def _blank_mg(blanks: list[FilterResult], settings: Pm, notes: Notes) -> float | None:
    if settings.blank_mg is not None:
        for blank in blanks:
            blank.reject("replaced by blank_mg under [pm]")
        return settings.blank_mg
    if not blanks:
        return None
    for blank in blanks:
        if abs(blank.gain_mg or 0.0) > LARGE_BLANK_MG:
            blank.doubt(f"changed by over {LARGE_BLANK_MG:g} mg, which is much for a blank")
    blank_mg = fmean(blank.gain_mg or 0.0 for blank in blanks)
    notes.remark(
        "filter_blank",
        f"The blank filters' mean gain, {blank_mg:.4f} mg, is taken off every filter.",
        blank_mg=blank_mg,
    )
    return blank_mg


def _subtract_blank(result: FilterResult, blank_mg: float, settings: Pm) -> None:
    """A gain within the balance's noise stays, since dropping low ones would raise the mean."""
    assert result.gain_mg is not None
    result.gain_mg -= blank_mg
    if result.gain_mg < -settings.least_gain_mg:
        result.reject("lost mass; weigh again and look for damage")
    elif result.gain_mg < 0:
        result.doubt("lost mass, though too little to weigh")
    elif result.gain_mg < settings.least_gain_mg:
        result.doubt(f"gained too little to weigh (under {settings.least_gain_mg:g} mg)")


def _background_ug_per_m3(filters: list[FilterResult], run: Run, notes: Notes) -> float | None:
    given = run.settings.site.background_pm_ug_per_m3
    if given is not None:
        for result in filters:
            result.reject("replaced by background_pm_ug_per_m3 under [site]")
        return given
    if not filters:
        return None
    gain_mg = sum(result.gain_mg or 0.0 for result in filters)
    measured = max(1000 * gain_mg / sum(result.sampled_m3 or 0.0 for result in filters), 0.0)
    names = ", ".join(result.filter_id for result in filters)
    notes.remark(
        "pm_background",
        f"The PM background is {measured:.0f} µg/m³, from filter {names}.",
        ug_per_m3=measured,
    )
    return measured
