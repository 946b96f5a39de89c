"""Characteristic levels against limits, and the test fuel against its specification."""

from collections.abc import Mapping, Sequence
from typing import Any

from pems.model.notes import Notes
from pems.standards.aircraft.dates import Maybe
from pems.standards.aircraft.limits import Dates, Engine, Limit, nox_gap, one_must_apply
from pems.standards.aircraft.lto import QUANTITIES, VERIFIED_ENGINES, Level
from pems.standards.quantities import check_range

Row = dict[str, Any]

TEST_FUEL_PCT = {"naphthalenes": (0.0, 3.0), "hydrogen": (13.4, 14.3)}


def margin(limit: Limit, level: Level | None) -> Row:
    value = None if level is None else level.characteristic
    return {
        "key": limit.key,
        "name": f"{QUANTITIES[limit.quantity].label} {limit.basis}".strip(),
        "quantity": limit.quantity,
        "unit": QUANTITIES[limit.quantity].unit,
        "characteristic": value,
        "limit": limit.value,
        "pct_of_limit": None if value is None else 100 * value / limit.value,
        "margin_pct": None if value is None else 100 * (1 - value / limit.value),
        "met": None if value is None else value <= limit.value,
        "doubt": level and level.doubt,
        "applies": limit.applies,
        "in_scope": limit.in_scope,
        "condition": limit.condition,
        "unverified": level is not None and level.unverified,
    }


def decide(
    rows: Sequence[Row], engine: Engine, dates: Dates, fuel_ok: Maybe = None
) -> tuple[str, list[str]]:
    """The verdict and its reasons. A pass holds whatever the missing dates turn out to be."""
    binding, gap = [row for row in rows if row["applies"] is not False], nox_gap(engine, dates)
    if not binding:
        return "not applicable", ["No limit applies to this engine."]
    if fuel_ok is False:
        return "invalid", ["The test fuel is outside its specification."]
    over = [row for row in binding if row["met"] is False]
    if failed := [row["name"] for row in over if row["applies"]]:
        return "fail", [f"Over the limit: {', '.join(failed)}."]
    reasons = list(dict.fromkeys(row["doubt"] for row in binding if row["doubt"]))
    if over:
        names = ", ".join(row["name"] for row in over)
        if one_must_apply({row["key"] for row in over}, engine, dates):
            return "fail", [f"Whatever the dates not given, it is over one of: {names}."]
        reasons.append(f"Over a limit that applies or not by dates not given: {names}.")
    if lacking := [QUANTITIES[row["quantity"]].label for row in binding if row["met"] is None]:
        reasons.append(f"No result for: {', '.join(dict.fromkeys(lacking))}.")
    if gap:
        reasons.append(
            "The draft names no NOx limit for an older model built from the effective date."
        )
    if reasons:
        return "incomplete", reasons
    if gap is None:
        return "pass", [
            "Every limit that may apply is met. If this is an older model built from the "
            "effective date, the draft names no NOx limit for it."
        ]
    return "pass", ["Every limit that applies, or may apply, is met."]


def rests_on_unverified(rows: Sequence[Row], notes: Notes) -> list[str]:
    doubtful = [row for row in rows if row["unverified"]]
    if doubtful:
        names = ", ".join(dict.fromkeys(QUANTITIES[row["quantity"]].label for row in doubtful))
        notes.warn(
            "coefficient_unverified",
            f"The coefficient for more than {VERIFIED_ENGINES} engines is unverified, and with it "
            f"the level of {names}. See ICAO Annex 16, Volume II; --coefficient replaces it.",
        )
    binding = any(row["applies"] is not False for row in doubtful)
    return [f"the coefficients for more than {VERIFIED_ENGINES} engines"] if binding else []


def check_fuel(contents_pct: Mapping[str, float | None], notes: Notes) -> Maybe:
    """None unless a content is out of range or all are given."""
    answers = []
    for name, (low, high) in TEST_FUEL_PCT.items():
        value = contents_pct.get(name)
        check_range(f"The fuel's content of {name}", value, 0, 100, "%")
        answers.append(None if value is None else low <= value <= high)
        if answers[-1] is False:
            notes.warn(
                "test_fuel_outside_range",
                f"The test fuel has {value:g} % {name}, outside {low:g} to {high:g} %.",
                property=name,
                value=value,
            )
    return False if False in answers else None if None in answers else True
