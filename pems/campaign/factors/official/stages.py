"""A machine's stage in another region's terms, and its stage from its model year."""

from typing import get_args

import numpy as np
import pandas as pd

from pems.campaign.vectors import RowNotes, Texts, for_each, no_texts
from pems.model.arrays import Bools, Floats
from pems.model.stages import Standard
from pems.vocabulary.stages import is_unknown_stage, parse_stage

REGIONS = ("china", "eu", "us")

# Stages with like limits. The EU and US pairs are those of Santiago's 2020 emissions guide.
_ALIKE = (
    ("eu-0", "us-0", "china-0"),
    ("eu-1", "us-1", "china-1"),
    ("eu-2", "us-2", "china-2"),
    ("eu-3a", "us-3", "china-3"),
    ("eu-3b", "us-4i", "china-4"),
    ("eu-4", "us-4"),
    ("eu-5", "us-4"),
)
# From each power in kW, the first model year of each stage. The US years are those in which a tier
# first has the largest share in NONROAD2008a. The others are recalled.
_FIRST_YEARS: dict[str, dict[float, dict[str, int]]] = {
    "china": {0: {"1": 2008, "2": 2010, "3": 2016, "4": 2023}},
    "eu": {
        0: {"5": 2019},
        19: {"2": 2001, "3a": 2007, "5": 2019},
        37: {"1": 1999, "2": 2004, "3a": 2008, "3b": 2013, "5": 2019},
        56: {"1": 1999, "2": 2004, "3a": 2008, "3b": 2012, "4": 2015, "5": 2020},
        75: {"1": 1999, "2": 2003, "3a": 2007, "3b": 2012, "4": 2015, "5": 2020},
        130: {"1": 1999, "2": 2002, "3a": 2006, "3b": 2011, "4": 2014, "5": 2019},
        560: {"5": 2019},
    },
    "us": {
        0: {"1": 2000, "2": 2005, "4": 2008},
        19: {"1": 1999, "2": 2004, "4i": 2008, "4": 2013},
        37.3: {"1": 1998, "2": 2004, "4i": 2008, "4": 2013},
        56: {"1": 1998, "2": 2004, "3": 2008, "4i": 2012, "4": 2014},
        75: {"1": 1997, "2": 2003, "3": 2007, "4i": 2012, "4": 2014},
        130.5: {"1": 1996, "2": 2003, "3": 2006, "4i": 2011, "4": 2014},
        224: {"1": 1996, "2": 2001, "3": 2006, "4i": 2011, "4": 2014},
        448: {"1": 1996, "2": 2002, "3": 2006, "4i": 2011, "4": 2014},
        560: {"1": 2000, "2": 2006, "4i": 2011, "4": 2015},
    },
}
_WHOSE_DATES = {
    "china": "China's dates, which are recalled and unverified",
    "eu": "the EU's dates, which are recalled and unverified",
    "us": "the dates of NONROAD2008a",
}


def stage_of_model_year(
    region: str, model_year: Floats, rated_power_kw: Floats, wanted: Bools, notes: RowNotes
) -> Texts:
    """For the `wanted` machines; None where the year, or the power that it needs, is unknown."""
    stages, bands = no_texts(len(model_year)), _FIRST_YEARS[region]
    power_kw = rated_power_kw if len(bands) > 1 else np.zeros(len(model_year))
    for lowest_kw, years in bands.items():
        for stage, year in {"0": 0, **years}.items():
            stages[wanted & (power_kw >= lowest_kw) & (model_year >= year)] = f"{region}-{stage}"
    text = f"the stage follows from the model year, by {_WHOSE_DATES[region]}"
    notes.assume("stage_from_model_year", text, pd.notna(stages))
    return stages


def stages_in(region: str, standards: Texts, source: str, notes: RowNotes) -> Texts:
    """Each stage as `region` has it. None where none is given; a text that is no stage stays."""

    def read(text: str | None) -> str | None:
        if text is None or is_unknown_stage(text):
            return None
        # An engine may be certified twice, as in 'Tier 4 Final / Stage V'.
        found = [parse_stage(one) or parse_stage(one, region) for one in (text, *text.split("/"))]
        known = sorted(filter(None, found), key=lambda stage: not stage.startswith(region))
        return found[0] or (known[0] if len({s[:2] for s in known}) == 2 else text)

    def alike(stage: str | None) -> str | None:
        row = next((row for row in _ALIKE if stage in row), ())
        own = stage is None or stage.startswith(region)
        return stage if own else next((s for s in row if s.startswith(region)), stage)

    given = for_each(read, standards)
    stages = for_each(alike, given)
    for stage in get_args(Standard):
        if alike(stage) != stage:
            text = f"{source} takes {stage} for {alike(stage)}"
            notes.assume("stage_borrowed", text, given == stage)
    bare = for_each(
        lambda text: bool(text) and not parse_stage(text.partition("/")[0]), standards, dtype=bool
    )
    whose = "the EU, and a bare number for a US tier" if region == "us" else "the EU"
    text = f"{source} takes a stage with no region for one of {whose}"
    notes.assume("stage_region", text, bare & (given != standards) & pd.notna(given))
    return stages
