"""US EPA's NONROAD2008a for diesel engines: zero-hour factors, deterioration and sulphur.

A vintage is one technology, or the mix of technologies that was sold in one model year.
"""

from functools import cache

import numpy as np
import pandas as pd

from pems.campaign.factors.official.epa_types import equipment, equipment_of
from pems.campaign.factors.official.rates import (
    Conditions,
    FactorTable,
    Rates,
    first_lack,
    only_where_known,
)
from pems.campaign.factors.official.stages import stages_in
from pems.campaign.factors.paper import shipped_table
from pems.campaign.vectors import RowNotes, for_each, where
from pems.model.arrays import Bools, Floats, Ints
from pems.model.units import scales_to

KW_PER_HP = scales_to("kW")["hp"]
GRAMS_PER_POUND = 453.6
SULPHATE_PER_SULPHUR = 7.0  # with its bound water, by mass
PM25_PER_PM10 = 0.97
CO2_PER_FUEL = 0.87 * 44 / 12
CRANKCASE_SHARE = 0.02  # of the exhaust's HC, up to Tier 3
USUAL_SULPHUR_PPM, LOW_SULPHUR_FROM_YEAR = 15, 2011

_EDGES_HP = (0, 11, 16, 25, 50, 75, 100, 175, 300, 600, 750)  # a band has its upper edge
_SETS = ("generator", "high", "low", "steady")
_TECHS = ("T0", "T1", "T2", "T3", "T3B", "T4A", "T4B", "T4", "T4N")
_YEARS = range(1987, 2016)  # the mix is the same before the first, and after the last
_WEARING = {"HC": "hc", "CO": "co", "NOx": "nox", "PM10": "pm"}
# What is linear in a technology's share: each of `_WEARING` and the crankcase's HC when new, their
# rise over a life, and then these.
_NEW, _RISE, _FUEL, _SULPHATE, _BASE_SULPHATE = slice(0, 5), slice(5, 10), 10, 11, 12
# The share of machines scrapped by each share of the median life, from the model's NATION.GRW.
# The second half of the curve mirrors the first.
_LIFE_USED = np.array([0, 0.271, 0.488, 0.657, 0.784, 0.875, 0.936, 0.973, 0.992, 0.999])
_SCRAPPAGE = np.r_[_LIFE_USED, 1, 2 - _LIFE_USED[::-1]], np.linspace(0, 1, 21)
_LONGEST_LIFE_YEARS = 25


def nonroad(machines: pd.DataFrame, conditions: Conditions) -> Rates:
    """g/hp·h = zero-hour × (1 + A × min(age, 1)), with age as a share of the median life."""
    notes, size = RowNotes(), len(machines)
    hp = np.round(machines["rated_power_kw"].to_numpy(float) / KW_PER_HP, 2)
    band = np.clip(np.searchsorted(_EDGES_HP, hp, "left") - 1, 0, None)
    kinds = equipment_of(machines)
    sets = pd.Index(_SETS).get_indexer(pd.Index(equipment()["factor_set"]))[kinds]
    given = where(machines["stage_derived"].to_numpy(bool), None, machines["standard"])
    tiers = stages_in("us", given, "epa-nonroad", notes)
    tech = for_each(_technology, tiers, band, dtype=int)
    year, model_year = (machines[name].to_numpy(float) for name in ("year", "model_year"))
    by_year = pd.isna(tiers) & np.isfinite(model_year)
    wear, yearly_wear = _wear(machines, hp)
    spread = pd.isna(tiers) & ~by_year & np.isfinite(year + yearly_wear) & np.isnan(wear)
    vintage = np.where(by_year, _vintage(model_year), tech)
    terms = _worn(sets, band, vintage, np.nan_to_num(wear))
    before_1988 = by_year & (model_year < 1988)
    if spread.any():
        terms[spread], before_1988[spread] = _over_all_ages(
            sets[spread], band[spread], year[spread], yearly_wear[spread]
        )
    _say_what_is_lacking(by_year, spread, np.isnan(wear), before_1988 & (hp > 50), notes)
    written = machines["type_as_written"].to_numpy()
    named = where(pd.notna(written), written, machines["type"])
    lack = first_lack(
        size,
        (kinds < 0, for_each(lambda t: f"its table has no type {t!r}" if t else "no type", named)),
        (np.isnan(hp), "no rated power"),
        (pd.notna(tiers) & (tech < 0), for_each(lambda tier: f"no tier is {tier!r}", tiers)),
        ((vintage < 0) & ~spread, "no tier or model year, nor a year with hours and load"),
    )
    per_hph = _pollutants(terms, year, conditions, notes)
    per_work = only_where_known({name: g / KW_PER_HP for name, g in per_hph.items()}, lack)
    per_fuel = {name: 1000 * values / per_work["fuel"] for name, values in per_work.items()}
    entry = for_each(_entry, kinds, band, np.where(spread, -1, vintage))
    return Rates({"power": per_work, "fuel": per_fuel}, entry, lack, notes)


def _technology(tier: str | None, band: int) -> int:
    """The one that the model's years sell under this tier; -1 if there is no such tier."""
    above_hp = _EDGES_HP[band]
    names = {
        **{f"us-{number}": f"T{number}" for number in range(3)},
        "us-3": "T3B" if above_hp == 75 else "T3",
        "us-4i": "T4A" if above_hp < 75 else "T4",
        "us-4": "T4B" if above_hp < 25 else "T4" if above_hp < 75 else "T4N",
    }
    return _TECHS.index(names[tier]) if tier in names else -1


def _vintage(model_year: Floats) -> Ints:
    years = np.clip(np.nan_to_num(np.floor(model_year)), _YEARS[0], _YEARS[-1]).astype(np.int64)
    return np.asarray(len(_TECHS) + years - _YEARS[0], np.int64)


def _wear(machines: pd.DataFrame, hp: Floats) -> tuple[Floats, Floats]:
    """The share of the median life that is used up, and that a year uses."""
    names = (
        "load_factor",
        "hours_per_year",
        "meter_hours",
        "age_years",
        "life_years",
        "life_hours",
    )
    load, hours, meter, age, life_years, life_h = (machines[n].to_numpy(float) for n in names)
    life_h = np.where(life_h > 0, life_h, np.select([hp <= 50, hp <= 300], [2500, 4667], 7000))
    yearly = hours * load / life_h
    yearly = np.where(np.isnan(yearly), 1 / np.where(life_years > 0, life_years, np.nan), yearly)
    return np.where(np.isfinite(meter * load), meter * load / life_h, age * yearly), yearly


def _worn(sets: Ints, band: Ints, vintage: Ints, wear: Floats) -> Floats:
    terms: Floats = _terms()[sets, band, vintage]
    terms[:, _NEW] += terms[:, _RISE] * np.minimum(wear, 1)[:, None]
    return terms


def _over_all_ages(
    sets: Ints, band: Ints, year: Floats, yearly_wear: Floats
) -> tuple[Floats, Bools]:
    """A fleet that buys as many machines each year, and scraps them along the model's curve."""
    yearly_loss = np.maximum(yearly_wear, 1 / _LONGEST_LIFE_YEARS)
    terms, total = np.zeros((len(year), _BASE_SULPHATE + 1)), np.zeros(len(year))
    before_1988 = np.zeros(len(year), bool)
    for age in range(2 * _LONGEST_LIFE_YEARS):
        left = 1 - np.interp((age + 0.5) * yearly_loss, *_SCRAPPAGE) if age else np.ones(len(year))
        rows = np.flatnonzero(left > 0)
        vintage, wear = _vintage(year[rows] - age), (age + 0.5) * yearly_wear[rows]
        terms[rows] += left[rows, None] * _worn(sets[rows], band[rows], vintage, wear)
        total += left
        before_1988 |= (left > 0) & (year - age < 1988)
    return terms / total[:, None], before_1988


def _say_what_is_lacking(
    by_year: Bools, spread: Bools, no_age: Bools, too_old: Bools, notes: RowNotes
) -> None:
    text = "epa-nonroad takes the mix of tiers that was sold in the model year"
    notes.assume("stage_from_model_year", text, by_year)
    notes.warn(
        "ages_assumed",
        "With no tier, model year or age, epa-nonroad spreads the machines over the model years "
        "of a fleet that neither grows nor shrinks. Give model_year or standard",
        spread,
    )
    notes.warn(
        "no_deterioration",
        "With no age, hours or load, epa-nonroad gives the factors of new engines, and PM may be "
        "up to 47 % higher. Give age_years, or model_year and --year",
        no_age & ~spread,
    )
    notes.warn(
        "older_than_table",
        "EPA's factors for engines over 50 hp from before 1988 are not built in. Tier 0 stands in "
        "for them, which is probably too low",
        too_old,
    )


def _pollutants(
    terms: Floats, year: Floats, conditions: Conditions, notes: RowNotes
) -> dict[str, Floats]:
    """In g/hp·h."""
    hc, co, nox, pm10, crankcase = terms[:, _NEW].T
    fuel, ppm = terms[:, _FUEL], conditions.sulphur_ppm
    as_tested = (year < LOW_SULPHUR_FROM_YEAR) & (ppm is None)
    if ppm is None:
        text = f"epa-nonroad takes {USUAL_SULPHUR_PPM} ppm of sulphur in the fuel"
        notes.assume("sulphur", text, ~as_tested)
        text = (
            f"before {LOW_SULPHUR_FROM_YEAR}, epa-nonroad takes the sulphur that each tier was "
            "tested with, up to 3300 ppm"
        )
        notes.assume("sulphur", text, as_tested)
    sulphur = (USUAL_SULPHUR_PPM if ppm is None else ppm) * 1e-6
    pm10 = pm10 - np.where(as_tested, 0, terms[:, _BASE_SULPHATE] - terms[:, _SULPHATE] * sulphur)
    pm10 = np.maximum(pm10, 0)
    grams = {"CO2": (fuel - hc) * CO2_PER_FUEL, "CO": co, "HC": hc, "NOx": nox, "fuel": fuel}
    grams |= {"PM10": pm10, "PM2.5": PM25_PER_PM10 * pm10}
    if not conditions.tailpipe_only:
        grams["HC"] = hc + crankcase
        text = "epa-nonroad's HC includes 2 % from the crankcase, up to Tier 3"
        notes.assume("crankcase", text, crankcase > 0)
    if ppm is not None:
        grams["SO2"] = 2 * sulphur * (fuel - hc - terms[:, _SULPHATE] / SULPHATE_PER_SULPHUR)
    return grams


@cache
def _terms() -> Floats:
    """By set of factors, band, vintage and term."""
    table = shipped_table("epa-nonroad-factors.csv").merge(
        shipped_table("epa-nonroad-deterioration.csv"), on="tech"
    )
    lines = pd.MultiIndex.from_product([_SETS, _EDGES_HP, _TECHS])
    table = table.set_index(["factor_set", "hp_min", "tech"]).loc[lines].reset_index(drop=True)
    vented = CRANKCASE_SHARE * ~lines.get_level_values(2).str.startswith("T4")
    new = table[[f"{name.lower()}_g_per_hph" for name in _WEARING]].to_numpy(float)
    rise = new * table[[f"a_{name}" for name in _WEARING.values()]].to_numpy(float)
    fuel = table["bsfc_lb_per_hph"] * GRAMS_PER_POUND
    sulphate = fuel * SULPHATE_PER_SULPHUR * table["sulphur_to_pm"]  # for fuel that is all sulphur
    base = sulphate * table["base_sulphur_pct"] / 100
    columns = [new, new[:, 0] * vented, rise, rise[:, 0] * vented, fuel, sulphate, base]
    by_tech = np.column_stack(columns).reshape(len(_SETS), len(_EDGES_HP), len(_TECHS), -1)
    terms: Floats = np.einsum("bvt,sbtk->sbvk", _shares(), by_tech)
    return terms


def _shares() -> Floats:
    """By band, vintage and technology."""
    sold = shipped_table("epa-nonroad-model-years.csv").replace({"tech": {"Base": "T0"}})
    shares = np.zeros((len(_EDGES_HP), len(_TECHS) + len(_YEARS), len(_TECHS)))
    shares[:, : len(_TECHS)] = np.eye(len(_TECHS))
    for _, mix in sold.groupby(["hp_min", "from_model_year"]):
        first = mix.iloc[0]
        bands = [first["hp_min"] <= edge < first["hp_max"] for edge in _EDGES_HP]
        since = int(_vintage(np.array([first["from_model_year"]], float))[0])
        shares[bands, since:] = mix.set_index("tech")["share"].reindex(_TECHS, fill_value=0)
    return shares


def _entry(kind: int, band: int, vintage: int) -> str:
    edges = _EDGES_HP[band : band + 2]
    power = f"{edges[0]}-{edges[1]} hp" if len(edges) > 1 else f"over {edges[0]} hp"
    years = [f"model year {year}" for year in _YEARS]
    years[0], years[-1] = f"{years[0]} or before", f"{years[-1]} or after"
    name = " ".join(equipment()["equipment"].iloc[kind].split())
    return f"{name}, {power}, {[*_TECHS, *years, 'all ages'][vintage]}"


NONROAD = FactorTable(
    "epa-nonroad", "US EPA NONROAD2008a, without the later revision of Tier 4", False, nonroad
)
