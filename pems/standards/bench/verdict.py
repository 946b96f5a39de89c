"""Each pollutant's result at the end of useful life, against its limit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.bench.limits import within
from pems.standards.durability.result import (
    ASSIGNED_WARNING,
    Deterioration,
    assigned_deterioration,
    load_deterioration,
)

POLLUTANTS = ("CO", "HC", "NMHC", "CH4", "NOx", "PM", "CO2")
_STAND_INS = {"HC": "NMHC", "NMHC": "HC"}


@dataclass(frozen=True)
class Ageing:
    """Deterioration as it applies to this engine."""

    figures: Deterioration
    aftertreatment: bool
    notes: Notes

    def describe(self, pollutant: str) -> dict[str, float | None]:
        """The factor or the correction that applies; neither if there is no figure."""
        multiply = self.aftertreatment or self.figures.assigned
        known = self.figures.factors if multiply else self.figures.corrections
        figure, other = known.get(pollutant), _STAND_INS.get(pollutant)
        if figure is None and other in known:
            self.notes.assume("shared_deterioration", f"{pollutant} deteriorates as {other} does")
            figure = known[other]
        return {"factor": figure if multiply else None, "correction": None if multiply else figure}

    def apply(self, pollutant: str, g_per_kwh: float) -> float | None:
        """The result at the end of useful life, or None if there is no figure for it."""
        factor, correction = self.describe(pollutant).values()
        if factor is not None:
            return g_per_kwh * factor
        return None if correction is None else g_per_kwh + correction

    def over_in_life(self, pollutant: str, limit: float) -> str | None:
        """DB11/ 964 4.2.4 wants the durability test itself to stay within the limits."""
        known = self.figures.highest_g_per_kwh
        name = pollutant if pollutant in known else _STAND_INS.get(pollutant, pollutant)
        if within(highest := known.get(name, 0.0), limit):
            return None
        return f"In its durability test, {name} reaches {highest:.4g} g/kWh, over the limit."


def read_ageing(
    source: Path | None, cycle: str, fuel: str, aftertreatment: bool | None, notes: Notes
) -> Ageing:
    """From a durability result, or the assigned factors if `source` is None."""
    if source is None:
        notes.warn("assigned_deterioration", ASSIGNED_WARNING)
        return Ageing(assigned_deterioration(fuel), True, notes)
    figures = load_deterioration(source, cycle, notes)
    stated = figures.aftertreatment
    if aftertreatment is None:
        if stated is None:
            raise InputError(
                f'{source}: it has both factors and corrections. Add "aftertreatment": true '
                "or false to it."
            )
        aftertreatment = stated
        notes.assume(
            "aftertreatment",
            f"the engine has {'' if stated else 'no '}aftertreatment, as in {source.name}",
        )
    elif stated not in (None, aftertreatment) and not figures.assigned:
        notes.warn(
            "aftertreatment_differs",
            f"{source.name} is for an engine with{'' if stated else 'out'} aftertreatment.",
        )
    return Ageing(figures, aftertreatment, notes)


def judged_as(
    limits: Mapping[str, float], measured: Iterable[str], fuel: str, notes: Notes
) -> dict[str, float]:
    """Limits by the name measured: a diesel may put its total HC against the NMHC limit."""
    names = set(measured)
    if fuel != "diesel" or "NMHC" in names or "HC" not in names or "NMHC" not in limits:
        return dict(limits)
    notes.remark(
        "total_hc_as_nmhc", "Total HC is judged against the NMHC limit, as a diesel's may be."
    )
    return {"HC" if name == "NMHC" else name: limit for name, limit in limits.items()}


def pollutant_verdict(
    name: str, measured: float | None, limit: float, ageing: Ageing | None
) -> tuple[str, str | None]:
    """Pass, fail or incomplete, and what is lacking for the last."""
    if measured is None:
        return "incomplete", f"{name} was not measured in every run."
    if not within(measured, limit):
        return "fail", None  # deterioration never lowers a result
    if ageing is None:
        return "incomplete", "No deterioration is given, and the limits apply after it."
    aged = ageing.apply(name, measured)
    if aged is None:
        return "incomplete", f"The deterioration has no figure for {name}."
    if ageing.figures.flaw:
        return "incomplete", ageing.figures.flaw
    if not within(aged, limit):
        return "fail", None
    doubt = ageing.over_in_life(name, limit)
    return "incomplete" if doubt else "pass", doubt


def overall(verdicts: Iterable[str | None]) -> str | None:
    found = set(verdicts)
    return next((v for v in ("invalid", "fail", "incomplete", "pass") if v in found), None)
