"""One state's factors, potentials and sums by group and carbon number."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from pems.model.notes import Notes
from pems.model.wording import some
from pems.standards.voc.catalogue import COEFFICIENTS, Compound
from pems.standards.voc.tables import Sample

Row = dict[str, Any]

SOA_FORMS = ("reacted", "emitted")
AMOUNTS = ("ug_per_m3", "ug_per_kwh", "ofp_ug_per_m3", "soafp_ug_per_m3")
LEADERS = 10


def aerosol_yield(compound: Compound, form: str) -> float | None:
    """g of aerosol per g: FAC times the fraction that reacts, or FAC alone if `emitted`."""
    reacted_pct = 100 if form == "emitted" else compound.reacted_pct
    if compound.fac_pct is None or reacted_pct is None:
        return None
    return compound.fac_pct / 100 * reacted_pct / 100


def _is_unverified(compound: Compound, form: str) -> bool:
    needed = {"fac_pct"} if form == "emitted" else {"fac_pct", "reacted_pct"}
    return aerosol_yield(compound, form) is not None and not needed <= compound.supplied.keys()


def times(value: float | None, scale: float | None) -> float | None:
    return None if value is None or scale is None else value * scale


def total(rows: Iterable[Row], key: str) -> float | None:
    """None, not 0, if no row has a value."""
    values = [row[key] for row in rows if row[key] is not None]
    return sum(values) if values else None


def percent(part: float | None, whole: float | None) -> float | None:
    return 100 * part / whole if part is not None and whole else None


def amounts(compound: Compound, ug_per_m3: float, m3_per_kwh: float | None, form: str) -> Row:
    return {
        "ug_per_m3": ug_per_m3,
        "ug_per_kwh": times(ug_per_m3, m3_per_kwh),
        "ofp_ug_per_m3": times(ug_per_m3, compound.mir),
        "soafp_ug_per_m3": times(ug_per_m3, aerosol_yield(compound, form)),
    }


def identity(compound: Compound) -> Row:
    return {k: getattr(compound, k) for k in ("species", "name_zh", "cas", "group", "carbons")}


def by_compound(sample: Sample) -> dict[Compound, float]:
    ug_per_m3: dict[Compound, float] = {}
    for compound, value in zip(sample.compounds, sample.ug_per_m3.tolist(), strict=True):
        ug_per_m3[compound] = ug_per_m3.get(compound, 0.0) + value
    return ug_per_m3


def speciate(sample: Sample, m3_per_kwh: float | None, form: str) -> Row:
    merged = [
        identity(compound) | amounts(compound, value, m3_per_kwh, form)
        for compound, value in by_compound(sample).items()
    ]
    mass, ozone, aerosol = (total(merged, key) for key in ("ug_per_m3", *AMOUNTS[2:]))
    return {
        "exhaust_m3_per_kwh": m3_per_kwh,
        "species_count": _detected(merged),
        "total_ug_per_m3": mass,
        "total_ug_per_kwh": times(mass, m3_per_kwh),
        "ofp_ug_per_m3": ozone,
        "ofp_ug_per_kwh": times(ozone, m3_per_kwh),
        "ofp_mass_covered_pct": _covered_pct(merged, "ofp_ug_per_m3"),
        "soafp_ug_per_m3": aerosol,
        "soafp_ug_per_kwh": times(aerosol, m3_per_kwh),
        "soafp_mass_covered_pct": _covered_pct(merged, "soafp_ug_per_m3"),
        "groups": sorted(sums(merged, "group"), key=lambda row: -row["ug_per_m3"]),
        "carbon_numbers": sorted(sums(merged, "carbons"), key=lambda row: row["carbons"] or 999),
        "leading": {
            "mass": _leaders(merged, "ug_per_m3"),
            "ofp": _leaders(merged, "ofp_ug_per_m3"),
            "soafp": _leaders(merged, "soafp_ug_per_m3"),
        },
        "species": [
            identity(compound)
            | amounts(compound, value, m3_per_kwh, form)
            | {"share_pct": percent(value, mass)}
            | {key: getattr(compound, key) for key in COEFFICIENTS}
            | {"unverified": _is_unverified(compound, form)}
            for compound, value in zip(sample.compounds, sample.ug_per_m3.tolist(), strict=True)
        ],
    }


def sums(rows: Sequence[Row], key: str) -> list[Row]:
    members: dict[Any, list[Row]] = {}
    for row in rows:
        members.setdefault(row[key], []).append(row)
    mass = total(rows, "ug_per_m3")
    return [
        {key: label, "species_count": _detected(part)}
        | {amount: total(part, amount) for amount in AMOUNTS}
        | {"share_pct": percent(total(part, "ug_per_m3"), mass)}
        for label, part in members.items()
    ]


def _detected(rows: Iterable[Row]) -> int:
    return sum(row["ug_per_m3"] != 0 for row in rows)


def _covered_pct(rows: Sequence[Row], key: str) -> float | None:
    covered = sum(row["ug_per_m3"] for row in rows if row[key] is not None)
    return percent(covered, total(rows, "ug_per_m3"))


def _leaders(rows: Sequence[Row], key: str) -> list[Row]:
    whole = total(rows, key)
    ranked = sorted((row for row in rows if (row[key] or 0) > 0), key=lambda row: -row[key])
    return [
        {"species": row["species"], "ug_per_m3": row[key], "share_pct": percent(row[key], whole)}
        for row in ranked[:LEADERS]
    ]


def note_doubts(
    samples: Sequence[Sample], own: Sequence[Compound], form: str, notes: Notes
) -> list[str]:
    """Tell the user what the sums rest on. Returns the unverified figures that they use."""
    for sample in samples:
        if twice := [c.species for c, rows in Counter(sample.compounds).items() if rows > 1]:
            notes.warn(
                "species_repeated",
                f"Listed more than once, and every row counts: {some(twice, 8)}.",
            )
    compounds = list(dict.fromkeys(c for sample in samples for c in sample.compounds))
    listed, measured = set(own), set(compounds)
    if spare := [c.species for c in own if not c.built_in and c not in measured]:
        notes.warn(
            "coefficients_not_used",
            f"These have coefficients but match no species measured: {some(spare, 8)}.",
        )
    strangers = [c for c in compounds if not c.built_in and c not in listed]
    if unknown := [c.species for c in strangers if c.supplied.keys().isdisjoint(COEFFICIENTS)]:
        notes.warn(
            "species_not_recognised",
            f"Not recognised, so counted in the mass but in no potential: {some(unknown, 8)}. "
            "Check the spelling, add a cas column, or give --coefficients.",
        )
    for key in COEFFICIENTS:
        for source, count in Counter(
            c.supplied[key] for c in compounds if key in c.supplied
        ).items():
            notes.remark("coefficient_source", f"{key} of {count} species comes from {source}.")
    if any(c.species == "m/p-xylene" and c.mir and "mir" not in c.supplied for c in compounds):
        notes.assume("xylene_isomers", "m/p-xylene is half of each isomer")
    if any(_is_unverified(compound, form) for compound in compounds):
        notes.warn(
            "aerosol_unverified",
            "The aerosol potential rests on built-in coefficients that are unverified. "
            "Replace them with --coefficients before you publish it.",
        )
        return ["the built-in aerosol coefficients"]
    return []
