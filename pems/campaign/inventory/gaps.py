"""What an inventory leaves out or rests on, as warnings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pems.campaign.factors.official.rates import FactorTable
from pems.campaign.factors.paper import PAPER
from pems.campaign.factors.samples import Samples
from pems.campaign.inventory.totals import Inventory
from pems.campaign.vectors import for_each, named_rows, row_field
from pems.model.notes import Notes
from pems.model.wording import some
from pems.vocabulary.fuels import DIESEL, ELECTRIC
from pems.vocabulary.stages import parse_stage

# With any of these warnings, the fleet itself may have been misread.
DOUBTS = (
    *("column_may_matter", "unit_note_not_applied", "possible_sum_row", "other_fuel_in_title"),
    *("other_sheet_not_counted", "impossible_fuel", "table_may_be_cut", "not_a_whole_year"),
)


def warn_of_gaps(
    taken: Inventory, sources: Sequence[Samples | FactorTable], by: Sequence[str], notes: Notes
) -> None:
    fleet, own = taken.fleet.machines, taken.estimated.estimates
    rows, fuels = fleet["row"].to_numpy(), fleet["fuel_type"].to_numpy()
    lacking = np.isnan(own.factor)
    if (other := lacking.all(axis=1) & (fuels != DIESEL)).any():
        text = (
            f"Machines that burn no diesel are left out ({named_rows(rows[other])}): "
            f"{some(list(pd.unique(fuels[other])))}. A --fallback table of your own can cover them."
        )
        notes.warn("other_fuels_left_out", text, rows=row_field(rows[other]))
    if (electric := fuels == ELECTRIC).any():
        text = (
            f"Electric machines have no exhaust, and count as 0 t ({named_rows(rows[electric])})."
        )
        notes.warn("electric_machines", text, grade="good", rows=row_field(rows[electric]))
    if lacking.any():
        _warn_of_incomplete(taken, isinstance(sources[-1], FactorTable), notes)
    if years := taken.years():
        listed = [f"{year:.0f}" for year in np.unique(years["year"]) if np.isfinite(year)]
        told = some(listed) if len(listed) <= 5 else f"{listed[0]} to {listed[-1]}"
        notes.warn(
            "several_years",
            f"The fleet is of several years ({told}), and each has its own totals. If these are "
            'model years, say so with --column "HEADER=model_year".',
            grade="good",
            years=[int(year) for year in listed],
        )
    for place, source in enumerate(sources):
        used = (own.source == place).any(axis=1)
        if isinstance(source, Samples):
            _warn_of_matching(taken, source, used, by, notes)
        elif source.second_hand and used.any():
            text = f"The figures of {source.name} are second-hand, unchecked against the original."
            notes.warn("second_hand_factors", text, grade="good", source=source.name)


def _warn_of_incomplete(taken: Inventory, has_table: bool, notes: Notes) -> None:
    lacking, rows = (
        np.isnan(taken.estimated.estimates.factor),
        taken.fleet.machines["row"].to_numpy(),
    )
    whole, part = lacking.all(axis=1), lacking.any(axis=1) & ~lacking.all(axis=1)
    told = [f"no factor for {named_rows(rows[whole])}"] if whole.any() else []
    if part.any():
        names = [taken.pollutants[place] for place in np.flatnonzero(lacking[part].any(axis=0))]
        told.append(f"no factor of {' or '.join(names)} for {named_rows(rows[part])}")
    reasons = pd.Series(taken.estimated.estimates.note[lacking], dtype=object).value_counts()
    remedy = (
        "Fill them with --fallback, measure such machines, or match on fewer columns with --by."
    )
    notes.warn(
        "totals_incomplete",
        f"The totals are incomplete, with {', and '.join(told)}. "
        + (f"The most common reason: {reasons.index[0]}." if has_table else remedy),
        rows=row_field(rows[whole | part]),
    )


def _warn_of_matching(
    taken: Inventory, samples: Samples, used: Any, by: Sequence[str], notes: Notes
) -> None:
    fleet, estimated = taken.fleet.machines, taken.estimated
    is_paper, by_hours = samples.source == PAPER, used & (fleet["method"] == "hours").to_numpy()

    def listed(chosen: Any) -> str:
        return named_rows(fleet["row"].to_numpy()[chosen]) if np.any(chosen) else ""

    def is_bare(text: str | None) -> bool:
        return bool(text and not parse_stage(text) and parse_stage(text, "eu"))

    if "standard" in by and (named := listed(for_each(is_bare, fleet["standard"], dtype=bool))):
        notes.warn(
            "stage_without_region",
            f"A stage needs its region, as in China II or EU Stage II, or --stage-region: {named}.",
        )
    if named := listed(used & (taken.n == 1).any(axis=1)):
        sample = "figure of the paper" if is_paper else "machine"
        notes.warn(
            "factor_from_one_sample", f"A factor from one {sample} has an unknown error: {named}."
        )
    for column in by:
        if named := listed(used & fleet[column].isna().to_numpy()):
            text = f"With no {column}, the factor is the mean over every {column}: {named}."
            notes.warn("factor_pooled", text, column=column)
    if "type" not in by and "machine_id" not in by:
        kinds = estimated.of_matches([", ".join(m.types) for m in estimated.matches], None, object)
        lent = used[:, None] & pd.notna(kinds) & (kinds != fleet["type"].to_numpy()[:, None])
        if named := listed(lent.any(axis=1)):
            text = f"Types are not matched, so these take the factors of {kinds[lent][0]}: {named}."
            notes.warn("types_pooled", text)
    if is_paper and "standard" in by and (by_hours & fleet["standard"].notna()).any():
        notes.assume("paper_stages", "the paper's g/h are the same for china-1 and china-2")
    if is_paper and (named := listed(by_hours)):
        notes.warn(
            "paper_units_disagree",
            "The paper's g/h and g/kg disagree severalfold in some bands, so going by hours can "
            f"give other tonnes than going by fuel or power: {named}.",
        )
    if by_hours.any() and "power_band" not in by and "machine_id" not in by:
        notes.warn(
            "hours_without_power_band",
            "g/h grow with engine size, yet rows by hours are not matched on power_band.",
        )
