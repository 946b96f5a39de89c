"""Tiers 1 to 3 of the EMEP/EEA air pollutant emission inventory guidebook, chapter 1.A.4."""

import re

import numpy as np
import pandas as pd

from pems.campaign.factors.official.rates import (
    Conditions,
    FactorTable,
    Rates,
    first_lack,
    only_where_known,
)
from pems.campaign.factors.official.stages import stage_of_model_year, stages_in
from pems.campaign.factors.paper import shipped_table
from pems.campaign.vectors import RowNotes, Texts, for_each, where
from pems.model.arrays import Floats, Ints
from pems.vocabulary.labels import folded, key

CO2_G_PER_KG = 3160
SO2_PER_SULPHUR = 2  # by mass

_STAGES = {
    "eu-0": "1991-Stage I",
    **{"eu-1": "Stage I", "eu-2": "Stage II", "eu-3a": "Stage IIIA", "eu-3b": "Stage IIIB"},
    **{"eu-4": "Stage IV", "eu-5": "Stage V"},
}
_OLDEST, _EIGHTIES, _ANY_STAGE = "< 1981", "1981-1990", "all (Tier 1)"
_ERAS = {"1981": _OLDEST, "before1981": _OLDEST, "pre1981": _OLDEST, "19811990": _EIGHTIES}
_CONSTRUCTION = "construction and industry"
_SECTOR_WORDS = {
    "forestry": r"forest|logging|skidder|forwarder|林业",
    "agriculture": r"agri|farm|baler|swather|irrigation|农业|农用",
    _CONSTRUCTION: r"constr|industr|mining|off.highway|garden|工程|建筑|工业",
}
_FARM_TYPES = ("tractor", "harvester", "sprayer")

_BAND_EDGES_KW = (0, 8, 19, 37, 56, 75, 130, 560)
_LOAD_CLASSES = (0.0, 0.25, 0.45)
_TIER_3_COLUMNS = {"NOx": "nox", "CO": "co", "HC": "voc", "PM2.5": "pm", "fuel": "fuel"}
# Each stage's line in the tables of transient factors and of deterioration.
_ADJUSTMENTS = {
    "1991-Stage I": ("Stage II and earlier", "before Stage I"),
    "Stage I": ("Stage II and earlier", "Stage I"),
    "Stage II": ("Stage II and earlier", "Stage II"),
    "Stage IIIA": ("Stage IIIA", "Stage IIIA to V"),
    **dict.fromkeys(("Stage IIIB", "Stage IV", "Stage V"), ("Stage IIIB to V", "Stage IIIA to V")),
}
_LIFE_YEARS = {"excavator": 10, "loader": 10, "roller": 14, "forklift": 20}
_USUAL_LIFE_YEARS = 10


def tier_2(machines: pd.DataFrame, conditions: Conditions) -> Rates:
    """g/kg by sector and stage. A machine of unknown stage takes Tier 1."""
    notes, size = RowNotes(), len(machines)
    stages = _stages(machines, "emep-tier2", notes)
    notes.warn(
        "official_stage_unknown",
        "With no stage, emep-tier2 gives Tier 1: the mean of a European fleet of all ages",
        pd.isna(stages),
    )
    stages = where(pd.isna(stages), _ANY_STAGE, stages)
    sectors = for_each(_sector, machines["sector"], machines["type"], machines["type_as_written"])
    for sector in _SECTOR_WORDS:
        recalled = "" if sector == _CONSTRUCTION else ", a label that is recalled and unverified"
        text = f"emep-tier2 takes the factors of {sector}{recalled}"
        notes.assume("sector", text, sectors == sector)
    table = shipped_table("emep-tier2-by-fuel.csv").set_index(["sector", "stage"])
    lines = _lines(table, sectors, stages)
    lack = first_lack(size, (lines < 0, for_each(lambda s: f"no stage is {s!r}", stages)))
    per_fuel = {
        name.removesuffix("_g_per_kg"): table[name].to_numpy(float)[lines]
        for name in table.columns
        if name.endswith("_g_per_kg")
    }
    per_fuel |= {"HC": per_fuel["NMVOC"] + per_fuel["CH4"], "fuel": np.full(size, 1000.0)}
    per_fuel = only_where_known(per_fuel | _sulphur_dioxide(per_fuel["fuel"], conditions), lack)
    by_band = shipped_table("emep-tier3-base.csv").groupby("kw_min")["fuel_g_per_kwh"].first()
    kg_per_kwh = by_band.reindex(_lowest_kw(machines)).to_numpy(float) / 1000
    text = "emep-tier2 turns work into fuel at Tier 3's 250 to 270 g/kWh, which are second-hand"
    notes.assume("fuel_from_work", text, np.ones(size, bool), "power")
    per_work = {name: values * kg_per_kwh for name, values in per_fuel.items()}
    entry = for_each(lambda sector, stage: f"{sector}, {stage}", sectors, stages)
    return Rates({"fuel": per_fuel, "power": per_work}, entry, lack, notes)


def tier_3(machines: pd.DataFrame, conditions: Conditions) -> Rates:
    """g/kWh = base × transient × (1 + D × min(age / life, 1)), by power band and stage."""
    notes = RowNotes()
    stages, lowest_kw = _stages(machines, "emep-tier3", notes), _lowest_kw(machines)
    base = shipped_table("emep-tier3-base.csv").set_index(["kw_min", "stage"])
    transient = shipped_table("emep-tier3-transient.csv").set_index(["stages", "load_min"])
    rise = shipped_table("emep-tier3-deterioration.csv").set_index("stages").assign(fuel=0.0)
    groups = [for_each(lambda s, n=n: _ADJUSTMENTS.get(s, "??")[n], stages) for n in (0, 1)]
    load = machines["load_factor"].to_numpy(float)
    load_class = np.select([load > 0.45, load >= 0.25, load >= 0], _LOAD_CLASSES[::-1], -1.0)
    load_class[groups[0] == "Stage IIIB to V"] = 0
    base_line = _lines(base, lowest_kw, stages)
    transient_line = _lines(transient, groups[0], load_class)
    rise_line = rise.index.get_indexer(pd.Index(groups[1]))
    entry = for_each(lambda kw, stage: f"{_band_name(kw)}, {stage}", lowest_kw, stages)
    lack = first_lack(
        len(machines),
        (lowest_kw < 0, "no rated power"),
        (pd.isna(stages), "no stage or model year"),
        (base_line < 0, for_each(lambda line: f"its table has no line for {line}", entry)),
        (transient_line < 0, "no load factor"),
    )
    worn = _share_of_life(machines, notes)
    per_work = {
        pollutant: base[f"{name}_g_per_kwh"].to_numpy(float)[base_line]
        * transient[name].to_numpy(float)[transient_line]
        * np.where(worn > 0, 1 + rise[name].to_numpy(float)[rise_line] * worn, 1)
        for pollutant, name in _TIER_3_COLUMNS.items()
    }
    fuel = per_work["fuel"]
    per_work |= {"PM10": per_work["PM2.5"], "CO2": fuel * CO2_G_PER_KG / 1000}
    per_work = only_where_known(per_work | _sulphur_dioxide(fuel, conditions), lack)
    per_fuel = {name: 1000 * values / fuel for name, values in per_work.items()}
    return Rates({"power": per_work, "fuel": per_fuel}, entry, lack, notes)


def _stages(machines: pd.DataFrame, source: str, notes: RowNotes) -> Texts:
    """As the guidebook names them. It divides the years before Stage I into three."""
    written, model_year = machines["standard"].to_numpy(), machines["model_year"].to_numpy(float)
    stages = stages_in("eu", written, source, notes)
    power_kw = machines["rated_power_kw"].to_numpy(float)
    derived = stage_of_model_year("eu", model_year, power_kw, pd.isna(stages), notes)
    stages = where(pd.isna(stages), derived, stages)
    names = for_each(
        lambda stage: stage and _STAGES.get(stage, _ERAS.get(key(stage), stage)), stages
    )
    early = pd.isna(stages) | (stages == "eu-0")
    names = where(early & (model_year < 1991), _EIGHTIES, names)
    return where(early & (model_year < 1981), _OLDEST, names)


def _sector(given: str | None, kind: str | None, written: str | None) -> str:
    for text in filter(None, (given, written)):
        for sector, words in _SECTOR_WORDS.items():
            if re.search(words, folded(text)):
                return sector
    return "agriculture" if kind in _FARM_TYPES else _CONSTRUCTION


def _lowest_kw(machines: pd.DataFrame) -> Ints:
    """The lower edge of each machine's band; -1 where its power is unknown."""
    power_kw = machines["rated_power_kw"].to_numpy(float)
    edges = np.array(_BAND_EDGES_KW)[np.searchsorted(_BAND_EDGES_KW, power_kw, "right") - 1]
    return np.where(np.isnan(power_kw), -1, edges)


def _band_name(lowest_kw: int) -> str:
    above = [edge for edge in _BAND_EDGES_KW if edge > lowest_kw]
    return f"{lowest_kw}-{above[0]} kW" if above else f"{lowest_kw}+ kW"


def _lines(table: pd.DataFrame, *keys: Texts | Floats | Ints) -> Ints:
    """The place of each machine's line in the table; -1 where it has none."""
    places = {line: place for place, line in enumerate(table.index)}
    return for_each(lambda *line: places.get(line, -1), *keys, dtype=np.int64)


def _share_of_life(machines: pd.DataFrame, notes: RowNotes) -> Floats:
    age, given = (machines[name].to_numpy(float) for name in ("age_years", "life_years"))
    usual = for_each(lambda k: _LIFE_YEARS.get(k, _USUAL_LIFE_YEARS), machines["type"], dtype=float)
    for years in sorted(set(_LIFE_YEARS.values())):
        chosen = (age > 0) & np.isnan(given) & (usual == years)
        notes.assume("life", f"emep-tier3 takes a life of {years} years", chosen)
    notes.warn(
        "no_deterioration",
        "With no age, emep-tier3 gives the factors of new engines, and PM may be up to 47 % "
        "higher. Give age_years, or model_year and --year",
        np.isnan(age),
    )
    share: Floats = np.minimum(age / np.where(given > 0, given, usual), 1)
    return np.nan_to_num(share)


def _sulphur_dioxide(fuel_g: Floats, conditions: Conditions) -> dict[str, Floats]:
    if conditions.sulphur_ppm is None:
        return {}
    return {"SO2": SO2_PER_SULPHUR * conditions.sulphur_ppm * 1e-6 * fuel_g}


TIER_2 = FactorTable(
    "emep-tier2",
    "EMEP/EEA Guidebook 1.A.4, Tiers 1 and 2, factor database of February 2026",
    False,
    tier_2,
)
TIER_3 = FactorTable(
    "emep-tier3",
    "EMEP/EEA Guidebook 2019, 1.A.4, Tier 3, second-hand from a Chilean study of 2020",
    True,
    tier_3,
)
