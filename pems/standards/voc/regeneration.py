"""What regeneration adds to the normal state, and the factor over both."""

from pems.model.notes import Notes
from pems.model.wording import some
from pems.standards.quantities import check_range
from pems.standards.voc.speciation import (
    AMOUNTS,
    Row,
    amounts,
    by_compound,
    identity,
    percent,
    total,
)
from pems.standards.voc.tables import Sample


def regenerating_share(cycles_between: float, cycles_regenerating: float) -> float:
    check_range("The number of cycles between regenerations", cycles_between, 0, 1e7)
    check_range("The number of cycles in a regeneration", cycles_regenerating, 0.001, 1e4)
    return cycles_regenerating / (cycles_between + cycles_regenerating)


def compare(
    state: tuple[Sample, float | None],
    baseline: tuple[Sample, float | None],
    form: str,
    share: float | None,
    notes: Notes,
) -> Row:
    """Each state is a sample and its m³/kWh. `share` is the fraction of cycles in `state`."""
    during, before = by_compound(state[0]), by_compound(baseline[0])
    compounds = list(during | before)
    if lone := [c.species for c in compounds if c not in during or c not in before]:
        notes.assume(
            "species_in_one_state",
            f"a species listed in one state only is 0 in the other: {some(lone, 8)}",
        )
    pairs = [
        (
            amounts(compound, during.get(compound, 0.0), state[1], form),
            amounts(compound, before.get(compound, 0.0), baseline[1], form),
        )
        for compound in compounds
    ]

    def blend(weight: float, baseline_weight: float, keys: tuple[str, ...]) -> list[Row]:
        return [
            identity(compound)
            | {k: None if a[k] is None else weight * a[k] + baseline_weight * b[k] for k in keys}
            for compound, (a, b) in zip(compounds, pairs, strict=True)
        ]

    added = blend(1, -1, AMOUNTS)
    increment = _totals(added, AMOUNTS) | {
        "total_pct": percent(total(added, "ug_per_m3"), sum(before.values())),
    }
    if share is None:
        return {"increment": increment, "increments": added, "weighted": None}
    weighted = blend(share, 1 - share, ("ug_per_kwh",))
    for row, mean in zip(added, weighted, strict=True):
        row["weighted_ug_per_kwh"] = mean["ug_per_kwh"]
    return {
        "increment": increment,
        "increments": added,
        "weighted": {"regenerating_pct": 100 * share} | _totals(weighted, ("ug_per_kwh",)),
    }


def _totals(rows: list[Row], keys: tuple[str, ...]) -> Row:
    def name(key: str) -> str:
        return f"total_{key}" if key.startswith("ug_") else key

    members: dict[str, list[Row]] = {}
    for row in rows:
        members.setdefault(row["group"], []).append(row)
    groups = [{"group": g} | {k: total(part, k) for k in keys} for g, part in members.items()]
    return {name(key): total(rows, key) for key in keys} | {"groups": groups}
