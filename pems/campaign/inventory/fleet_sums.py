"""Rows that repeat other rows, and would count machines twice: totals, subtotals and parts."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pems.campaign.inventory.cells import (
    filled,
    is_numeric,
    loose_numbers,
    matching,
    sample_of,
    texts_of,
)
from pems.campaign.inventory.fleet_headers import adds_up, quantity_of, text_column_of
from pems.campaign.vectors import distinct, for_each, named_rows, row_field
from pems.model.arrays import Bools, Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.tables.table import Table
from pems.vocabulary.labels import key
from pems.vocabulary.machine_types import is_type, kinds_named

_WORD = (
    r"(sub-? ?|grand )?totals?|sum|(gesamt|zwischen)?summe|gesamt(ergebnis)?|insgesamt|zusammen"
    r"|ensemble|totale|totaal|[合总小共] *计|总和|汇总"
)
_IS_TOTAL = rf"(?i)^({_WORD}) *([(（].*[)）])? *[:：]?$"
_ENDS_IN_TOTAL = (
    r"(?i)(^|\W)(sub-? ?)?totals? *([(（].*[)）])? *[:：]?$|[合总小] *计 *([(（].*[)）])?$"
    r"| (ergebnis|汇总)$"  # as in Excel's pivot tables
)
_STARTS_WITH_TOTAL = r"(?i)^((sub-?|grand )?totals?\W|sum of |[合总小]计)"
_ALL = (
    r"(?i)^(all( [a-z ]+)?|overall|combined total|national|nationwide|statewide|state|whole [a-z ]+"
    r"|both|alle|eu-?2[78]|全[国省市区县州部]|所有.*)$|[(,:-] ?all( [a-z ]+)?\)?$"
)
_OF_WHICH = r"(?i)^(of which|thereof|davon|darunter|dont|其中)(\W|$)|^其中"
_COMPARISON = (
    r"(?i)^((previous|last|prior) year|average|mean|median|vorjahr|durchschnitt|mittelwert"
    r"|[上去]年(同期|度)?|平均值?) *([(（].*[)）])? *[:：]?$"
)
_FREE_TEXT = re.compile("owner|operator|company|contractor|client|supplier|remarks?|notes?|备注")
_ROUNDING = 0.01
_NO_CHANCE = 200  # smaller counts may add up by chance


def additive_columns(table: Table) -> list[int]:
    return [p for p, header in enumerate(table.headers) if adds_up(header) and is_numeric(table, p)]


def without_sums(table: Table, spread: Sequence[int], notes: Notes) -> Table:
    """`spread` are further columns that add up over rows."""
    additive = [*additive_columns(table), *spread]
    amounts = [np.nan_to_num(loose_numbers(table, place)) for place in additive]
    words = [p for p in range(len(table.headers)) if p not in additive and not is_numeric(table, p)]
    describing = [place for place in range(len(table.headers)) if _describes(table.headers[place])]
    cells = [one for place in describing if (one := filled(table, place)).any()]
    described = np.array(cells, bool).reshape(-1, len(table))
    vague, bare = ~described.all(axis=0), ~described.any(axis=0)
    sums, unproven = np.zeros(len(table), bool), {}
    for place in words:
        exact, ending = (matching(table, place, p) for p in (_IS_TOTAL, _ENDS_IN_TOTAL))
        starting = matching(table, place, _STARTS_WITH_TOTAL)
        # An owner or a remark may hold the word too, but on a row that describes its machines.
        is_free_text = bool(_FREE_TEXT.fullmatch(key(table.headers[place])))
        sums |= (exact | ending) & (vague | (not is_free_text)) | (starting & vague)
        sums |= matching(table, place, _OF_WHICH)
        if place in describing or place == 0:  # elsewhere, 'average' may grade a condition
            sums |= matching(table, place, _COMPARISON) & (vague | (place in describing))
        unproven[place] = exact | ending | starting | matching(table, place, _ALL)
    if amounts:
        sums |= _sums_of_the_rest(
            table, {p: rows & ~sums for p, rows in unproven.items()}, sums, amounts, notes
        )
        sums |= _bare_sums(np.asarray(vague & bare), sums, amounts)
        sums |= _class_sums(table, words, described, sums, amounts)
    if sums.all():
        raise InputError(f"{table.path}: only totals. Give the rows other names.")
    if sums.any():
        rows = named_rows(table.rows[sums], 20).partition(" ")[2]
        notes.warn(
            "total_rows_left_out",
            f"{table.path.name}: totals, comparisons and parts of other rows are left out: {rows}.",
            rows=row_field(table.rows[sums]),
        )
    table = table.only(~sums)
    if amounts:
        _warn_of_unnamed_sums(table, words, amounts[0][~sums], notes)
    return table


def _describes(header: str) -> bool:
    name = quantity_of(header) or text_column_of(header)
    return name in ("type", "power_band", "standard", "rated_power_kw")


def _sums_of_the_rest(
    table: Table, named: dict[int, Bools], sums: Bools, amounts: list[Floats], notes: Notes
) -> Bools:
    """Rows such as 'All regions', which are sums if the rows like them add up to them."""
    candidates = np.any([np.zeros(len(table), bool), *named.values()], axis=0)
    proven, doubtful = np.zeros(len(table), bool), np.zeros(len(table), bool)
    if not candidates.any():
        return proven
    keys = [p for p, h in enumerate(table.headers) if p in named or text_column_of(h) == "year"]
    keys = [p for p in keys if text_column_of(table.headers[p]) != "name" or named[p].any()]
    texts = {place: texts_of(table, place) for place in keys}
    open_in = {p: pd.isna(texts[p]) | named.get(p, False) for p in keys}
    patterns, firsts = distinct(candidates, *open_in.values())
    parts = ~candidates & ~sums
    for first in firsts[candidates[firsts]][:64]:
        groups = distinct(np.zeros(len(table)), *(texts[p] for p in keys if not open_in[p][first]))[
            0
        ]
        these = patterns == patterns[first]
        for values in amounts:
            of_parts = np.bincount(groups, values * parts)[groups]
            of_these = np.bincount(groups, values * these)[groups]
            proven |= these & (of_parts > 0) & np.isclose(of_these, of_parts, rtol=_ROUNDING)
            doubtful |= these & (of_parts > 0) & (of_these > of_parts)
    is_all = np.any([rows & matching(table, p, _ALL) for p, rows in named.items()], axis=0)
    if (doubtful := doubtful & ~proven & is_all).any():
        notes.warn(
            "possible_sum_row",
            f"These rows seem to include others, yet are more than their sum, and are counted: "
            f"{named_rows(table.rows[doubtful])}. Delete them or their parts, or rename them.",
            rows=row_field(table.rows[doubtful]),
        )
    return proven


def _bare_sums(bare: Bools, sums: Bools, amounts: list[Floats]) -> Bools:
    """Rows that describe no machine, and hold the sum of all rows or of the group beside them."""
    found, ends = np.zeros(len(bare), bool), np.flatnonzero(bare | sums)
    for values in amounts if (bare & ~sums).any() else ():
        running = np.cumsum(np.where(bare | sums, 0, values))
        above, below = np.diff(running[ends], prepend=0), np.diff(running[ends], append=running[-1])
        for expected in (running[ends], running[-1], above, below):
            found[ends] |= (expected > 0) & np.isclose(values[ends], expected, rtol=1e-3)
    return found


def _class_sums(
    table: Table, words: list[int], described: Bools, sums: Bools, amounts: list[Floats]
) -> Bools:
    """A class such as 'Earthmoving' is no type, and may hold the sum of the rows beside it."""
    found = np.zeros(len(table), bool)
    types = [p for p in words if text_column_of(table.headers[p]) == "type"]
    for place in types or [p for p in words if any(map(is_type, sample_of(table, p)))][:1]:
        names = texts_of(table, place)
        classes = for_each(lambda text: bool(text and not kinds_named(text)), names, dtype=bool)
        classes &= ~sums & (described.sum(axis=0) <= bool(types))
        ends = np.flatnonzero(classes | sums)
        if not classes.any():
            continue
        # The first figure counts the parts. The others are what they add up to.
        figures = np.array([np.ones(len(table)), *amounts])
        running = np.cumsum(np.where(classes | sums, 0, figures), axis=1)
        at, whole = running[:, ends], running[:, -1:]
        for parts in (np.diff(at, prepend=0), np.diff(at, append=whole), whole):
            equal = np.isclose(figures[1:, ends], parts[1:], rtol=1e-3).all(axis=0)
            # One small count may be a sum by chance, unless the row lacks what the others give.
            telling = (parts[1:] > 0).sum(axis=0) + (len(described) > bool(types)) > 1
            found[ends] |= equal & (parts[0] > 1) & (telling | (parts[1] >= _NO_CHANCE))
    return found


def _warn_of_unnamed_sums(table: Table, words: list[int], values: Floats, notes: Notes) -> None:
    """A province may head its cities under its own name. Small counts could add up by chance."""
    for place in words if values.sum() >= _NO_CHANCE or (values % 1).any() else ():
        codes, firsts = distinct(texts_of(table, place))
        totals = np.bincount(codes, values)
        for code in {0, len(firsts) - 1} if len(firsts) > 3 else ():
            if np.isclose(2 * totals[code], totals.sum(), rtol=1e-4):
                notes.warn(
                    "row_equals_the_rest",
                    f"Under {table.headers[place]}, {table.text(firsts[code], place)!r} is as much "
                    "as all the others together, and is counted. If it is their sum, delete it: "
                    f"{named_rows(table.rows[codes == code])}.",
                    rows=row_field(table.rows[codes == code]),
                )
