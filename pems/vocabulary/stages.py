"""Emission stages, as people write them."""

import re
from functools import lru_cache

from pems.vocabulary.labels import key

_NUMERALS = {"1": "i|一", "2": "ii|二", "3": "iii|三", "4": "iv|四", "5": "v|五"}
_NUMBER = r"\d|iii|ii|iv|i|v|[一二三四五]"  # the longest first, or II would be I interim
_REGIONS = {"china": "china|cn|中国|国", "eu": "eu", "us": r"usepa|us|epa|(?=tier)|t(?=[0-4])"}
_PLACE = "|".join(f"(?P<{region}>{words})" for region, words in _REGIONS.items())
_STAGE = re.compile(
    rf"(?:非道路)?(?P<before>pre|before|1991(?:to)?)?(?:{_PLACE})?"
    rf"(?P<word>stage|tier|stufe|phase|fase|étape|第)?"
    rf"(?P<number>{_NUMBER})(?:(?P<part>[ab])|final|f|(?P<interim>interim|int|i))?"
    r"(?:阶段)?(?P<earlier>以?前)?(?:排放)?(?:标准)?"
)
_UNREGULATED = re.compile(
    r"un(?:controlled|regulated|certified)|pre(?:tier|stage|control|regulation)|no[nt](?:regulated|certified)"
)
_UNKNOWN = re.compile(r"|unknown|na|none|not(?:known|given|stated)|未知|不详|不明|无")
# China has a Stage I, II and III too, so these alone say nothing of the region.
_ONLY_EU = ("3a", "3b", "4", "5")
_MAKERS_TIERS = {"4a": "4i", "4b": "4"}
_HEADER_REGIONS = {"us": r"tier|epa", "eu": r"^eu|stufe", "china": r"排放|阶段|国标|china"}


@lru_cache(maxsize=4096)
def parse_stage(text: str, region: str | None = None) -> str | None:
    """'china-3' from 'China III' or '国三', 'us-4i' from 'Tier 4 interim'; None if it is no stage.

    `region` is that of a stage which names none. The result need not exist: 'China V' gives
    'china-5'.
    """
    if region and _UNREGULATED.fullmatch(key(text)):
        return f"{region}-0"
    found = _STAGE.fullmatch(key(text))
    if found is None or re.search(r"\d[.,]\d", text):
        return None
    named = next((name for name in _REGIONS if found[name] is not None), None)
    number = next(
        (digit for digit, words in _NUMERALS.items() if found["number"] in words.split("|")),
        found["number"],
    )
    stage = number + (found["part"] or "") + "i" * bool(found["interim"])
    if found["before"] or found["earlier"]:
        if stage != "1":
            return None
        stage = "0"
    if not named and (found["word"] or region):
        only_eu = stage in _ONLY_EU and (region != "china" or stage != "4")
        if found["word"] and (only_eu or region == "us"):  # the US has tiers, not stages
            region = "eu"
    region = named or region
    if region == "us":
        stage = _MAKERS_TIERS.get(stage, stage)
    return f"{region}-{stage}" if region else None


def is_unknown_stage(text: str) -> bool:
    """Whether the text only says that the stage is not known."""
    return bool(_UNKNOWN.fullmatch(key(text)))


def region_of_header(header: str) -> str | None:
    """The region whose stages stand under this header, such as 'us' for 'Engine tier'."""
    named = [name for name, words in _HEADER_REGIONS.items() if re.search(words, key(header))]
    return (
        named[0] if len(named) == 1 and not re.search("tierstage|stagetier", key(header)) else None
    )
