"""Figures of a fleet that can be read, yet cannot be right."""

import re

import numpy as np
import pandas as pd

from pems.campaign.groups import power_range
from pems.campaign.inventory.cells import texts_of
from pems.campaign.inventory.fleet_columns import FleetColumns
from pems.campaign.vectors import Texts, as_texts, distinct, for_each, named_rows, row_field
from pems.model.arrays import Bools, Ints
from pems.model.notes import Notes
from pems.vocabulary.labels import key

ID_HEADER = re.compile(
    "(?:machine|equipment|asset|unit|fleet|plant|vehicle|engine|serial|chassis|registration|reg)"
    "(?:id|no|nr|number|tag|code)|id|serial|sn|vin|pin|ein|registration"
    "|(?:机械|设备|出厂|资产|发动机)(?:编[号码]|号)|(?:机械)?环保(?:登记|标牌)?(?:号码?|编[号码]|代码)|车牌号?"
)
_KG_PER_KWH = 0.23  # only to tell a possible amount of fuel from an impossible one
_LARGEST_KW, _HOURS_IN_A_YEAR = 3000, 8784
_ROUND_THE_CLOCK = ("generator", "pump", "compressor", "light tower", "dump truck")
_MOST_USUAL_HOURS = 4000  # eleven hours on every day of the year
_SAYS_YEARLY = re.compile("year|yr|annu|年|jahr|ha$")


def check_fleet(fleet: pd.DataFrame, columns: FleetColumns, notes: Notes) -> None:
    sound = fleet[fleet["fault"].isna()]
    ids = _ids(columns)
    _check_activity(sound, counted="count" in columns.found or ids is not None, notes=notes)
    _check_for_meter(sound, columns.header("hours_per_year"), notes)
    _check_for_repeats(fleet, ids, columns, notes)


def _check_activity(fleet: pd.DataFrame, *, counted: bool, notes: Notes) -> None:
    count, hours, fuel_kg, power_kw, activity, rows = (
        fleet[name].to_numpy()
        for name in ("count", "hours_per_year", "fuel_kg", "rated_power_kw", "activity", "row")
    )
    by_fuel = (fleet["method"] == "fuel").to_numpy(bool)
    top_kw = for_each(
        lambda b: (power_range(b or "") or (0, np.inf))[1], fleet["power_band"], dtype=float
    )
    most_kw = np.where(np.isnan(power_kw), np.minimum(top_kw, _LARGEST_KW), power_kw)
    most_hours = np.where(np.isnan(hours), _HOURS_IN_A_YEAR if counted else np.nan, hours)
    most_kg = 1.2 * count * most_hours * most_kw * _KG_PER_KWH
    if (impossible := by_fuel & (fuel_kg > most_kg)).any():
        first = np.argmax(impossible)
        notes.warn(
            "impossible_fuel",
            "The fuel is more than the engines could burn at full load "
            f"({named_rows(rows[impossible])}): {fuel_kg[first] / 1000:,.1f} t, where "
            f"{most_kg[first] / 1000:,.1f} t is the most. Check its unit, and the count.",
            rows=row_field(rows[impossible]),
        )
    doubts = {
        "These rows have no activity, and count as 0 t": (activity == 0) & (count != 0),
        "Hours are for a year, yet no row has more than a day's": (
            ~by_fuel & (hours > 0) & ~(hours > 24).any()
        ),
        "The load factor is under 2 %, which is less than idling": (
            ~by_fuel & (activity > 0) & (fleet["load_factor"].to_numpy() < 0.02)
        ),
        "The fuel is under 10 kg a machine in a year. Check its unit": (
            by_fuel & (fuel_kg > 0) & (fuel_kg < 10 * count) & np.isnan(hours * power_kw)
        ),
        "The fuel is too little for the count, power and hours. It must be a year's, for the whole "
        "row": by_fuel & (fuel_kg < 0.05 * count * hours * power_kw * _KG_PER_KWH),
    }
    for doubt, chosen in doubts.items():
        if chosen.any():
            text = f"{doubt} ({named_rows(rows[chosen])})."
            notes.warn("odd_activity", text, rows=row_field(rows[chosen]))


def _check_for_meter(fleet: pd.DataFrame, header: str, notes: Notes) -> None:
    """A meter's hours are high for a year's, and grow with a machine's age."""
    fleet = fleet[(fleet["method"] != "fuel") & fleet["hours_per_year"].notna()]
    hours = fleet["hours_per_year"]
    ages = fleet["age_years"].fillna(-fleet["model_year"]).dropna()
    most = _MOST_USUAL_HOURS * (1.5 if _SAYS_YEARLY.search(key(header)) else 1)
    runs_on = fleet["type"].isin(_ROUND_THE_CLOCK)
    high = (hours > most) & ~runs_on
    varied = min(ages.nunique(), hours[ages.index].nunique()) >= 4 and hours.max() > 2500
    if varied and ages.rank().corr(hours[ages.index].rank()) > 0.9:
        high = hours > 2500
    if header and high.any():
        notes.warn(
            "hours_like_a_meter",
            f"{header} looks like an hour meter, with up to {hours[high].max():,.0f} h "
            f"({named_rows(fleet.loc[high, 'row'])}). It is taken for the hours of one year.",
            rows=row_field(fleet.loc[high, "row"]),
        )


def _ids(columns: FleetColumns) -> tuple[str, Texts] | None:
    table = columns.table
    places = [p for p, header in enumerate(table.headers) if ID_HEADER.fullmatch(key(header))]
    for place in (*places, *columns.found.get("machine_id", ())):
        texts = pd.Series(texts_of(table, place), dtype="string").str.upper()
        texts = texts.mask(texts.isin(["-", "N/A", "NA", "UNKNOWN", "无"]))
        return table.headers[place], as_texts(texts)
    return None


def _check_for_repeats(
    fleet: pd.DataFrame, ids: tuple[str, Texts] | None, columns: FleetColumns, notes: Notes
) -> None:
    """Within a year. Without ids, a named row that comes again with all its cells is a repeat."""
    header, texts = ids or (columns.header("name"), fleet["name"].to_numpy())
    rows = fleet["row"].to_numpy()
    if ids is None and columns.found.get("name") == columns.found.get("type"):
        return
    cells = [fleet[name] for name in ("type", "standard", "rated_power_kw", "model_year")]
    groups = distinct(texts, fleet["year"])[0]
    if not _repeated(groups, rows, texts).any():
        return
    if ids is None:
        everything = (texts_of(columns.table, p) for p in range(len(columns.table.headers)))
        groups = distinct(*everything)[0]
    repeated = _repeated(groups, rows, texts)
    kinds = np.bincount(groups[distinct(groups, *cells)[1]])[groups]
    if (twice := repeated & (kinds == 1)).any():
        notes.warn(
            "repeated_id",
            f"{header} {texts[twice][0]!r} is listed more than once, and each row is counted "
            f"({named_rows(rows[twice])}). Delete any that repeat a machine.",
            rows=row_field(rows[twice]),
        )
    if (clash := repeated & (kinds > 1)).any():
        notes.warn(
            "one_id_two_machines",
            f"{header} {texts[clash][0]!r} stands for machines of different type, power, stage or "
            f"year, and each row is counted ({named_rows(rows[clash])}). Check the ids.",
            rows=row_field(rows[clash]),
        )


def _repeated(groups: Ints, rows: Ints, texts: Texts) -> Bools:
    """One line of the table may have become several rows, which are no repeats."""
    lines = np.bincount(groups[distinct(groups, rows)[1]])[groups]
    return np.asarray((lines > 1) & pd.notna(texts))
