"""What a laboratory's table says of its rows: whose test each is, and whether it stands."""

import re
from collections.abc import Sequence

from pems.model.units import conversion
from pems.tables.columns import Columns, with_slashes
from pems.vocabulary.labels import folded, key

_ENGINE = "(?:test)?(?:engine|motor|moteur|发动机|样机)"
# Earlier patterns are preferred: beside a serial number, 'Engine' is the model.
_ENGINE_HEADERS = (
    f"(?:{_ENGINE})?(?:serial(?:no|number)?|seriennummer|序列号|出厂编号)|{_ENGINE}sn|esn",
    f"{_ENGINE}(?:id|no|nr|number|nummer|编?号)",
    _ENGINE,
)
_REPEAT = re.compile(
    r"\b(?:re-?test(?:ed)?|repeat|re-?run|wiederholung|(?:test|run|trial)(?= ?#?\d))\b ?#?\d*"
    r"|[复重][测试]|第.次"
)
_VOID = re.compile(
    "(?:test)?(?:void(?:ed)?|invalid|notvalid|aborted|ungültig)|(?:试验)?(?:无效|作废)"
)
_VALID_HEADER = re.compile("(?:test)?valid(?:ity|test)?|gültig|(?:是否)?有效性?")
_NO = ("no", "n", "false", "0", "nein", "否")


def engine_names(columns: Columns, *other_headers: str) -> list[str]:
    """Each row's engine as written; empty if the table names none."""
    for pattern in _ENGINE_HEADERS:
        for header in columns.table.headers:
            if re.fullmatch(pattern, key(header)) and any(names := columns.texts(header) or []):
                return names
    return columns.texts("engine", *other_headers) or [""] * len(columns.table)


def distinct_engines(names: Sequence[str]) -> list[str]:
    """One word for each engine. 'A (retest)', 'A run 2' and, beside 'A', 'A-bis' are all A."""
    stems = {name: _REPEAT.sub("", text := folded(name)).strip(" -_,()") or text for name in names}
    known = {key(stem) for stem in stems.values()}

    def engine(stem: str) -> str:
        starts = (key(stem[: gap.start()]) for gap in re.finditer(r"[\W_]+[^\W\d_]", stem))
        return next((start for start in starts if start and start in known), key(stem) or stem)

    return [engine(stems[name]) for name in names]


def refuse_other_units(columns: Columns, unit: str) -> None:
    """Results are read by their headers, so a column of units must not say otherwise."""
    for index, text in enumerate(columns.texts("unit", "units", "单位") or []):
        stated = with_slashes(text)
        # Without a slash it names a device, or in Chinese an organisation.
        if "/" in stated and conversion(stated, unit) != (1, 0):
            remedy = "Put it in each result's header, and remove the column of units."
            raise columns.table.error(index, f"the unit is {text!r}, not {unit}", remedy)


def refuse_void_tests(columns: Columns) -> None:
    table = columns.table
    for place, header in enumerate(table.headers):
        denials = _NO if _VALID_HEADER.fullmatch(key(header)) else ()
        for index, text in enumerate(table.texts(place)):
            if key(text) in denials or _VOID.fullmatch(key(text)):
                cause = f"{header} is {text!r}, so the test is void"
                raise table.error(index, cause, "Delete its rows, or repeat the test.")
