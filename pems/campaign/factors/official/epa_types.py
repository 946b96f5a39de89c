"""Which of NONROAD2008a's types of equipment a machine is."""

import re
from functools import cache

import pandas as pd

from pems.campaign.factors.paper import shipped_table
from pems.campaign.vectors import for_each
from pems.model.arrays import Ints
from pems.vocabulary.labels import folded, key
from pems.vocabulary.machine_types import TYPES

# By the last four digits of the source classification code (SCC).
_OF_KIND = {
    **{"backhoe": 2066, "loader": 2060, "excavator": 2036, "bulldozer": 2069, "forklift": 3020},
    **{"telehandler": 2057, "roller": 2015, "plate compactor": 2009, "grader": 2048},
    **{"paver": 2003, "milling machine": 2024, "scraper": 2018, "trencher": 2030},
    **{"drill rig": 2033, "crane": 2045, "aerial lift": 3010, "dump truck": 2051, "dumper": 2078},
    **{"crusher": 2054, "mixer": 2042, "sweeper": 3030, "terminal tractor": 3070},
    **{"tractor": 5015, "harvester": 5020, "sprayer": 5035, "mower": 4046, "skidder": 7015},
    **{"generator": 6005, "pump": 6010, "compressor": 6015, "welder": 6025, "light tower": 2027},
}
# Words that tell EPA's types apart within a kind of ours, or name one that we have no kind for.
_OF_WORDS: dict[str | None, dict[str, int]] = {
    "loader": {r"skid|track loader|滑移": 2072},
    "bulldozer": {r"rubber|wheel|轮": 2063},
    "forklift": {r"rough|越野": 2057},
    "tractor": {r"(?:2|two).wheel|walking|手扶": 5010, r"off.highway": 2075, r"lawn|garden": 4056},
    "mower": {r"agri": 5030},
    "pump": {r"irrigation|排灌": 5060},
    "compressor": {r"\bgas\b": 6020},
    None: {
        **{r"paving": 2021, r"surfacing": 2024, r"(?:concrete|industrial) saw": 2039},
        **{r"refrigerat|reefer": 3060, r"leaf.?blower": 4031, r"snow.?blower": 4036},
        **{r"chipper|stump": 4066, r"turf": 4071, r"baler": 5025, r"tiller": 5040},
        **{r"swather": 5045, r"pressure washer": 6030, r"shredder": 7010, r"airport": 8005},
        **{r"oil.?field": 10010, r"other.*industrial": 3040, r"other.*handling": 3050},
        **{r"other.*garden": 4076},
    },
}
_DIESEL_CODES = 2_270_000_000


@cache
def equipment() -> pd.DataFrame:
    """Each type's name, usual load and hours, and set of factors."""
    return shipped_table("epa-nonroad-activity.csv")


@cache
def _places() -> dict[int | str, int]:
    """By code and by name."""
    table = equipment()
    codes: dict[int | str, int] = {
        int(code) - _DIESEL_CODES: place for place, code in enumerate(table["scc"])
    }
    return codes | {key(name): place for place, name in enumerate(table["equipment"])}


def equipment_of(machines: pd.DataFrame) -> Ints:
    """Each machine's place in `equipment`; -1 if it has none. A code outranks a name."""
    columns = (machines[name] for name in ("scc", "type", "type_as_written"))
    return for_each(_place, *columns, dtype=int)


def _place(scc: str | None, kind: str | None, written: str | None) -> int:
    if scc and scc.isdecimal():
        return _places().get(int(scc) - _DIESEL_CODES, -1)
    words = re.sub(r"^(?:dsl|diesel)\W+", "", folded(written or kind or ""))
    for name in (words, f"{words}s"):
        if key(name) in _places():
            return _places()[key(name)]
    for pattern, code in _OF_WORDS.get(kind if kind in TYPES else None, {}).items():
        if re.search(pattern, words):
            return _places()[code]
    return _places().get(_OF_KIND.get(kind or "", -1), -1)
