"""Emission stages, as people write them."""

import re

from pems.vocabulary.labels import key

_NUMERALS = {"1": "i|一", "2": "ii|二", "3": "iii|三", "4": "iv|四", "5": "v|五"}
_NUMBER = r"\d|iii|ii|iv|i|v|[一二三四五]"  # the longest first, or II would be I interim
_REGIONS = {"china": "china|cn|中国|国", "eu": "eu", "us": "usepa|us|epa|(?=tier)"}
_PLACE = "|".join(f"(?P<{region}>{words})" for region, words in _REGIONS.items())
_STAGE = re.compile(
    rf"(?P<before>pre|before)?(?:{_PLACE}|(?=stage))(?:stage|tier)?"
    rf"(?P<number>{_NUMBER})(?:(?P<part>[ab])|final|f|(?P<interim>interim|int|i))?"
    r"(?:阶段)?(?P<earlier>以?前)?(?:排放)?(?:标准)?"
)
# China has a Stage I, II and III too, so these alone say nothing of the region.
_ONLY_EU = ("3a", "3b", "4", "5")


def parse_stage(text: str) -> str | None:
    """'china-3' from 'China III' or '国三', 'us-4i' from 'Tier 4 interim'; None if it is no stage.

    The result need not exist: 'China V' gives 'china-5'.
    """
    found = _STAGE.fullmatch(key(text))
    if found is None:
        return None
    region = next((region for region in _REGIONS if found[region] is not None), None)
    number = next(
        (digit for digit, words in _NUMERALS.items() if found["number"] in words.split("|")),
        found["number"],
    )
    stage = number + (found["part"] or "") + "i" * bool(found["interim"])
    if found["before"] or found["earlier"]:
        if stage != "1":
            return None
        stage = "0"
    if not region and stage not in _ONLY_EU:
        return None
    return f"{region or 'eu'}-{stage}"
