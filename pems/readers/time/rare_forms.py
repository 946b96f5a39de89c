"""Stamps as few programs write them, put into a usual form. Other files do not pay for this."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

import pyarrow.compute as pc

from pems.tables import arrow

_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_REWRITES = (
    (r"([-+]\d\d:?\d\d) ?[\[(].*[\])]$", r"\1"),  # a zone's name after its offset
    (r"(?i)([ap])\.\pZm\.", r"\1m"),
    (r"오전|午前", "上午"),
    (r"오후|午後", "下午"),
    (r"(\d)h ?(\d\d?)m(?:in)? ?(\d\d?(?:\.\d+)?)s?$", r"\1:\2:\3"),
    (rf"^({_DATE})[ _T-](\d\d?)[-._](\d\d)[-._](\d\d)", r"\1 \2:\3:\4"),
    (rf"^(\d\d?:\d\d[\d:.]*(?i: ?[ap]m)?),? ({_DATE})$", r"\2 \1"),
    (r"^(\d\d?)/?([A-Za-z]{3})/?(\d\d|\d{4})[: ]", r"\1-\2-\3 "),
)


def in_usual_form(cells: arrow.Cells, timezone: str) -> arrow.Cells:
    """A short name such as CST stands for several zones, so only the site's own are passed over."""
    names = {ZoneInfo(timezone).tzname(datetime(2025, month, 15)) or "" for month in (1, 7)}
    if own := "|".join(name for name in names - {"UTC", "GMT"} if re.fullmatch("[A-Z]+", name)):
        cells = pc.replace_substring_regex(cells, rf" (?:{own})( |$)", r"\1")
    for pattern, replacement in _REWRITES:
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells
