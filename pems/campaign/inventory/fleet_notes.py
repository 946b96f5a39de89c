"""What stands around a fleet table: titles and footnotes, which may give its units."""

import re
from dataclasses import replace

import numpy as np

from pems.campaign.inventory.cells import filled, sample_of
from pems.campaign.inventory.fleet_headers import (
    NUMBERS,
    NumberHeader,
    number_header,
    quantity_of,
    scales_of,
)
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.tables.layout import is_value
from pems.tables.table import Table
from pems.vocabulary.labels import key, plain
from pems.vocabulary.machine_types import is_type
from pems.vocabulary.units import MULTIPLIERS

UNIT_HEADER = re.compile("(?:.*(?:fuel|count|power))?units?|uom|unitofmeasure|(?:计量)?单位")

# A multiplier, unless it belongs to a figure as in '12 thousand machines' or '12万台'.
_MULTIPLIER = re.compile(
    r"(?<![\d.,])(?<!\d )(?:\b(?:ten[ -])?thousands?\b|\b(?:millions?|hundreds|tsd|tausend)\b"
    r"|\bmio\b\.?|\bk(?= (?:units|machines)\b)|\b(?:lakhs?|crores?|miles de|millones|migliaia)\b"
    r"|\bmilliers\b|['’]000s?\b|(?<=[(\[ ])000s?\b|[x×*] ?10?,?000\b|10\^[346]"
    r"|(?:(?<=[(\[:])|(?<=: )|(?<=\bin )|(?<=\bof ))10?[ ,.]?000s?\b"
    r"|百万|[万千百](?=[台辆吨升部套]|千瓦|\W|$))"
)
_BEFORE_A_UNIT = re.compile(r"单位|\bunits?\b|\bin\b|[(\[:,;、=]|以|为")
_WORDS = re.compile(r"[^\W_]+")
_NOTE = re.compile(r"(?i)\*|(?:notes?|sources?|units?|注|备注|说明|单位|(?:数据|资料)?来源) ?[:：]")
_AFTER_A_COUNT = ("equipment", "pieces", "sets", "items", "and", "unless", "except", "by", "at")
_MOST_FOOTNOTES = 50
_MONTH = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
# A date, as in 'as of March 2024', is no period.
_SHORTER_PERIOD = re.compile(
    r"\b(?:(?<!updated )(?:month|quarter|week)ly|daily|per (?:month|quarter|week|day)|q[1-4]"
    r"|(?:first|second|third|fourth) (?:quarter|half)|half.year|(?:month|week) (?:of|ending)"
    rf"|(?:(?<!dated )in|for|during|use[d,:]*|consumption[,:]?) {_MONTH})\b"
    r"|季度|半年|月度|每[月周]|月报|\d月份?(?![\d底末]|$)"
)
_WHOLE_YEAR = re.compile(
    r"annual|yearly|(?:per|a|the|/) ?(?:year|yr)|12 months|\bjan.*\bdec|q1.*q4|全年|年度|1.12月"
)
# Hours are one machine's, and fuel is the whole row's. A line may say the opposite.
_OTHER_BASIS = {
    "fuel_kg": (
        r"(?:fuel|diesel|litres|liters|gallons)(?:(?!hours)[^.;,])*(?:per|each) (?:machine|unit)"
        r"|(?:单台|每台)\w*油",
        "the whole row's. Head it 'Fuel per machine', with its unit",
    ),
    "hours_per_year": (
        r"hours(?:(?!fuel)[^.;,])*(?:together|combined|summed|whole (?:row|group|fleet))"
        r"|total hours",
        "one machine's. Divide it by the count, and delete the line",
    ),
}
_PARTS_OF_A_YEAR = {"month": 12, "月份": 12, "quarter": 4, "季度": 4}


def lines_around(table: Table) -> list[str]:
    rows = [*table.titles, *(row for row in table.left_out if not any(map(is_value, row)))]
    lines = [plain(" ".join(filter(None, row)))[:500] for row in rows]
    return [line for line in dict.fromkeys([*lines, table.sheet or ""]) if line]


def without_footnotes(table: Table) -> Table:
    """Lines at the foot that hold a sentence in one cell, and nothing else."""
    if len(table.headers) < 2:
        return table
    tail = table.only(np.arange(len(table)) >= max(len(table) - _MOST_FOOTNOTES, 1))
    cells = np.array([filled(tail, place) for place in range(len(table.headers))])
    found = []
    for index in reversed(range(len(tail))):
        places = np.flatnonzero(cells[:, index]).tolist()
        texts = [tail.cells(place)[index].as_py() for place in places]
        text = " ".join(texts)
        is_sentence = re.search(r"[:：*]|\S+ \S+ \S+ \S|\w{8}(?<![a-z0-9])", text) or _multiplier(
            text
        )
        is_line = len(places) == 1 or (_NOTE.match(text) and not any(map(is_value, texts)))
        if not is_line or is_value(text) or is_type(text) or not is_sentence:
            break
        found.append([text])
    kept = np.arange(len(table)) < len(table) - len(found)
    return replace(table.only(kept), left_out=[*table.left_out, *found])


def states_fuel_unit(table: Table) -> bool:
    units = [unit for line in lines_around(table) for unit in _units_in(line)]
    fits = [(number_header(f"fuel {unit}"), number_header(f"count {unit}")) for unit in units]
    return any(fuel for fuel, _ in fits) and not any(count for _, count in fits)


def states_multiplier(table: Table) -> bool:
    return any(map(_multiplier, lines_around(table)))


def with_stated_units(table: Table, notes: Notes) -> Table:
    """Headers that give no unit take one that is stated in a title, a footnote or a column."""
    headers, lines = list(table.headers), lines_around(table)
    for place, header in enumerate(headers):
        if UNIT_HEADER.fullmatch(key(header)) and len(cells := set(sample_of(table, place))) == 1:
            lines += [f"{header}: {cell}" for cell in cells if not is_value(cell)]
    for line in lines:
        multiplier = _multiplier(line)
        applied = False
        for unit in _units_in(line):
            places = _columns_for(unit, headers, line, table)
            for place in places:
                text = f"{headers[place]} is in {unit}, as the line {line[:80]!r} says"
                notes.assume("unit_from_note", text, column=headers[place], unit=unit)
                headers[place] = f"{headers[place]} ({unit})"
            applied |= bool(
                multiplier and multiplier in unit and (places or _agrees(unit, headers))
            )
        if multiplier and not applied:
            notes.warn(
                "unit_note_not_applied",
                f"The line {line[:120]!r} seems to give a unit, which is not applied. If it holds "
                "for a column, write it in that header, as in 'count (thousands)'.",
                line=line,
            )
    return replace(table, headers=headers)


def warn_of_other_basis(table: Table, notes: Notes) -> None:
    names = {quantity_of(header): header for header in table.headers}
    for name, (pattern, taken_for) in _OTHER_BASIS.items():
        for line in lines_around(table) if {"count", name} <= names.keys() else ():
            if re.search(pattern, line.casefold()):
                text = f"Despite the line {line[:120]!r}, {names[name]} is taken for {taken_for}."
                notes.warn("unit_note_not_applied", text, line=line)


def warn_of_shorter_period(table: Table, notes: Notes) -> None:
    """Fuel and hours are taken for a year's. A title or a column may say that they are not."""
    amounts = [
        header
        for header in table.headers
        if quantity_of(header) in ("fuel_kg", "fuel_kg_each", "hours_per_year")
        and not re.search("annu|year|yr|jahr|年|/ ?a", header.casefold())
    ]
    if not amounts:
        return
    said = lines_around(table)
    for place, header in enumerate(table.headers):
        if re.search("period|basis|frequency|期间|周期", key(header)):
            said += sorted(set(sample_of(table, place)))
    found = [
        f"{text[:120]!r}"
        for text in said
        if _SHORTER_PERIOD.search(text.casefold()) and not _WHOLE_YEAR.search(text.casefold())
    ]
    for place, header in enumerate(table.headers):
        if parts := _PARTS_OF_A_YEAR.get(key(header)):
            if (given := len(table.cells(place).unique())) >= parts:
                return
            found.append(f"The column {header!r}, with {given} of {parts},")
    if found and not {"q1", "q2", "q3", "q4"} <= {key(text)[-2:] for text in said}:
        notes.warn(
            "not_a_whole_year",
            f"{found[0]} seems to mean less than a year, yet {amounts[0]} is taken for a year's. "
            f"Give a year's figures, and head them 'Annual {amounts[0]}'.",
            column=amounts[0],
        )


def _multiplier(line: str) -> str:
    found = _MULTIPLIER.search(line.casefold())
    return found[0] if found else ""


def _units_in(line: str) -> list[str]:
    """Each multiplier with the unit that follows it, and units that are set apart as such."""
    text, units = line.casefold(), []
    known = {word for unit in ("machines", "kg", "L", "kW") for word in scales_of(unit)} - {
        "n",
        "w",
    }
    for found in _MULTIPLIER.finditer(text):
        rest = text[found.end() : found.end() + 30].removeprefix(" of")
        unit, word = _leading_unit(rest, known), re.match(r" ([a-z]+)", rest)
        # Before any other word, as in 'thousand tons', it is not known what it multiplies.
        if unit or not word or word[1] in _AFTER_A_COUNT or is_type(word[1]):
            units.append(f"{found[0]}{unit}".strip())
    for found in _BEFORE_A_UNIT.finditer(text):
        unit = _leading_unit(text[found.end() : found.end() + 30], known).strip()
        if unit and not _multiplier(unit):
            units.append(unit)
    return list(dict.fromkeys(units))


def _leading_unit(text: str, known: set[str]) -> str:
    """The longest unit with which the text starts. One that goes on as a rate is none."""
    for end in range(len(text), 0, -1):
        whole_word = not (text[end - 1 : end + 1].isascii() and text[end - 1 : end + 1].isalnum())
        if (
            (whole_word or end == len(text))
            and text[end - 1].isalnum()
            and key(text[:end]) in known
        ):
            is_rate = re.match(r" ?(?:/|per )(?! ?(?:year|yr|a\b|年))", text[end:])
            return "" if is_rate or not re.match(r" ?\w", text) else text[:end]
    return ""


def _with(header: str, unit: str) -> NumberHeader | None:
    return number_header(f"{header} ({unit})")


def _columns_for(unit: str, headers: list[str], line: str, table: Table) -> list[int]:
    """The columns that this unit changes."""

    def changes(header: str) -> bool:
        own, new = number_header(header), _with(header, unit)
        if new is None or not key(header):
            return False
        if own is None:
            return True
        return own.name == new.name and not own.written and new.scale != own.scale

    places = [place for place, header in enumerate(headers) if changes(header)]
    if key(unit) not in MULTIPLIERS and not unit.startswith("10^"):
        return places
    # A bare multiplier: 'in thousands'. The line may say of what.
    sums = [p for p, h in enumerate(headers) if (n := number_header(h)) and NUMBERS[n.name].adds_up]
    named = {
        n.name for word in _WORDS.findall(line) if (n := number_header(word) or _with(word, "kg"))
    }
    meant = [p for p in sums if (n := number_header(headers[p])) and n.name in named] or sums
    if len(meant) > 1 and places:
        raise InputError(
            f"{table.path}: it is not clear which column the line {line[:120]!r} is about. Write "
            "the unit in that header, as in 'count (thousands)', and delete the line."
        )
    return [place for place in places if place in meant]


def _agrees(unit: str, headers: list[str]) -> bool:
    """Whether a header has this unit already."""
    stated = [_with(name, unit) for name in ("count", "fuel", "total power")]
    wanted = {(one.name, one.scale) for one in stated if one}
    own = [one for header in headers if (one := number_header(header))]
    bare = key(unit) in MULTIPLIERS
    return any((one.name, one.scale) in wanted or (bare and one.multiplied) for one in own)
