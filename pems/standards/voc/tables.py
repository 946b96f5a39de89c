"""The user's tables of concentrations and of coefficients."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.units import conversion, is_unit
from pems.model.wording import some
from pems.standards.voc.catalogue import (
    GROUPS,
    Catalogue,
    Compound,
    group_name,
    name_key,
    parse_cas,
)
from pems.tables.columns import Columns, limit_rows, with_slashes
from pems.tables.table import Table, read_table
from pems.vocabulary import labels

MOST_ROWS = 20_000
_NAME = ("species", "compound", "name", "analyte", "物种", "化合物", "组分", "名称")
_NAME_ZH = ("name_zh", "中文名", "中文名称")
_CAS = ("cas", "cas_no", "cas_number", "cas_rn", "cas号")
_CONCENTRATION = ("concentration", "conc", "浓度", "质量浓度")
_UNIT = "µg/m³"
_EXPECTED = ("species", "cas", "name_zh", "ug_per_m3", "mir", "fac_pct", *_NAME[1:])
_RANGES = {"mir": (-10, 50), "fac_pct": (0, 100), "reacted_pct": (0, 100), "carbons": (1, 100)}
_OTHER_HEADERS = {
    "mir": ("MIR (g/g)", "MIR (g O3/g)", "MIR (g O3/g VOC)", "MIR (g O3/g VOCs)"),
    "fac_pct": ("FAC",),
    "reacted_pct": ("reacted", "fraction reacted", "fraction reacted (%)", "F (%)"),
    "carbons": ("carbon number", "碳数"),
}
_LEAST_PCT = {"fac_pct": 0.1, "reacted_pct": 1.0}  # a column with nothing above this is suspect
_TOTAL_WORDS = re.compile(r"subtotal|totals?|sum(of)?|σ|t?vocs?|[合总小]计|总")
_NOT_DETECTED = re.compile(r"[<＜].*|n\.?d\.?|bdl|bld|not detected|未检出|[-–—/]+", re.IGNORECASE)
_UNIT_LIKE = re.compile(r"(?i)pp[mbt]|kwh|%|(?<![a-z])[a-zμ]?(g|mol)[ _]*(/|per(?![a-z]))")
_NO_CAS = re.compile(r"[-–—/]*|n/?a", re.IGNORECASE)


@dataclass(frozen=True)
class Sample:
    """One state of the engine. A compound may be on several rows; all count."""

    compounds: list[Compound]
    ug_per_m3: Floats


def read_coefficients(path: Path, catalogue: Catalogue, notes: Notes) -> list[Compound]:
    """Enter the table's figures in the catalogue. Returns the compounds that it lists."""
    columns = _open(path, None, notes)
    compounds = _identify(columns, catalogue, notes)
    if not _amend(columns, compounds, notes):
        raise columns.missing("'mir', 'fac_pct', 'reacted_pct', 'group' or 'carbons'")
    columns.note_unused()
    return list(dict.fromkeys(compound for compound in compounds if compound is not None))


def read_sample(
    path: Path, sheet: str | None, column: str | None, catalogue: Catalogue, notes: Notes
) -> Sample:
    columns = _open(path, sheet, notes)
    compounds = _identify(columns, catalogue, notes)
    _amend(columns, compounds, notes)
    ug_per_m3 = _concentrations(columns, column, compounds, notes)
    compounds = _without_group_sums(compounds, ug_per_m3)
    rows = [index for index, compound in enumerate(compounds) if compound is not None]
    if len(rows) < len(compounds):
        notes.remark("total_rows", f"{path.name}: rows of totals were left out.")
    if not rows:
        raise InputError(f"{path}: it lists no species. Add a row for each.")
    return Sample([compound for compound in compounds if compound is not None], ug_per_m3[rows])


def _without_group_sums(compounds: list[Compound | None], values: Floats) -> list[Compound | None]:
    """A row such as 'Aromatics' is a total if its group, or the rows below, add up to it."""
    kept = list(compounds)
    heads = [at for at, c in enumerate(compounds) if c and group_name(c.species) in GROUPS]
    for at, end in zip(heads, [*heads[1:], len(compounds)], strict=False):
        group = group_name(head.species) if (head := compounds[at]) else None
        members = [i for i, c in enumerate(compounds) if c and c.group == group and i != at]
        below = [i for i in range(at + 1, end) if compounds[i]]
        if any(np.isclose(values[rows].sum(), values[at], rtol=0.01) for rows in (members, below)):
            kept[at] = None
    return kept


def _open(path: Path, sheet: str | None, notes: Notes) -> Columns:
    table = read_table(path, sheet=sheet, expect=_EXPECTED)
    limit_rows(table, MOST_ROWS, "a table of species")
    return Columns(table, notes)


def _identify(columns: Columns, catalogue: Catalogue, notes: Notes) -> list[Compound | None]:
    """Each row's compound; None for a row of totals."""
    found = [columns.texts(*names) for names in (_NAME, _NAME_ZH, _CAS)]
    if not any(found):
        raise columns.missing("'species' or 'cas'")
    table = columns.table
    compounds: list[Compound | None] = []
    for index, cells in enumerate(zip(*(f or [""] * len(table) for f in found), strict=True)):
        if any(map(_is_total, cells)):
            compounds.append(None)
            continue
        try:
            compounds.append(_compound(*cells, catalogue=catalogue, notes=notes))
        except InputError as error:
            raise table.error(index, str(error), "Correct the name or the CAS number.") from None
    return compounds


def _is_total(cell: str) -> bool:
    """Of all species or of a group. Total xylenes is an analyte, and is kept."""
    rest, words = _TOTAL_WORDS.subn("", labels.key(cell))
    return words > 0 and (not rest or group_name(rest) in GROUPS)


def _compound(
    name: str, name_zh: str, cas_text: str, *, catalogue: Catalogue, notes: Notes
) -> Compound:
    if re.fullmatch(r"\d+-\d\d-\d", name) or parse_cas(name):
        name, cas_text = "", cas_text or name
    cas = parse_cas(cas_text)
    if cas is None and not _NO_CAS.fullmatch(cas_text):
        raise InputError(f"{cas_text!r} is not a CAS number, or fails its check digit")
    names = [text for text in (name, name_zh) if name_key(text)]
    if not names and cas is None:
        raise InputError("the row has neither a name nor a CAS number")
    meanings = [
        catalogue.by_cas.get(cas or ""),
        *(catalogue.by_name.get(name_key(n)) for n in names),
    ]
    known = list(dict.fromkeys(meaning for meaning in meanings if meaning is not None))
    if len(known) > 1:
        raise InputError(f"the row names both {known[0].species} and {known[1].species}")
    compound = known[0] if known else Compound([*names, cas_text][0], name_zh or None)
    if cas and compound.cas and cas != compound.cas:
        if not compound.built_in:
            compound = catalogue.by_cas.get(cas) or Compound(compound.species, name_zh or None)
        else:
            notes.warn(
                "cas_disagrees",
                f"{compound.species} is given with CAS {cas}, but was taken to be {compound.cas}.",
            )
            cas = None
    catalogue.register(compound, names, cas)
    return compound


def _amend(columns: Columns, compounds: list[Compound | None], notes: Notes) -> bool:
    """Take over the table's own coefficients, unless an earlier table has set them."""
    table, given = columns.table, {}
    for key, (low, high) in _RANGES.items():
        column = columns.find(key, *_OTHER_HEADERS[key])
        if column is None:
            # A column of this name in another unit must not give way to the built-in figures.
            for header in (h for h in table.headers if _stem(h) == _stem(key)):
                raise _other_unit(columns, header, key)
            continue
        if re.search(r"(?i)mol|pp[mb]|fraction|0-1", labels.split_unit(table.headers[column])[1]):
            raise _other_unit(columns, table.headers[column], key)
        values = table.numbers(column)
        for index in np.flatnonzero((values < low) | (values > high))[:1]:
            raise table.error(
                index, f"{key} {values[index]:g} is outside {low} to {high}", "Correct the cell."
            )
        if key in _LEAST_PCT:
            _check_per_cent(table.headers[column], values, _LEAST_PCT[key], notes)
        kind = round if key == "carbons" else float
        given[key] = [None if np.isnan(value) else kind(value) for value in values]
    groups = columns.texts("group", "类别") or []
    properties = given | ({"group": [group_name(g) or None for g in groups]} if groups else {})
    source = str(table.path)
    for key, cells in properties.items():
        for index, (compound, cell) in enumerate(zip(compounds, cells, strict=True)):
            if compound is None or cell is None:
                continue
            if key not in compound.supplied:
                compound.supplied[key] = source
                setattr(compound, key, cell)
            elif compound.supplied[key] == source and getattr(compound, key) != cell:
                raise table.error(
                    index, f"{compound.species} has a second, different {key}", "Keep one."
                )
    return bool(properties)


def _stem(header: str) -> str:
    return labels.key(labels.split_unit(header)[0])


def _other_unit(columns: Columns, header: str, wanted: str) -> InputError:
    return InputError(
        f"{columns.table.path}: the unit of {header} cannot be read. Convert it to {wanted}."
    )


def _check_per_cent(header: str, values: Floats, least_pct: float, notes: Notes) -> None:
    """Papers give these as fractions too, and a spreadsheet stores 12 % as 0.12."""
    if "pct" not in labels.key(header):
        notes.assume("percent_column", f"{header} is in %")
    if 0 < np.nan_to_num(values).max() <= least_pct:
        notes.warn(
            "percent_or_fraction",
            f"{header} is read in %, but its values look like fractions. If they are, multiply "
            "them by 100: the aerosol potential is otherwise far too low.",
        )


def _concentrations(
    columns: Columns, chosen: str | None, compounds: list[Compound | None], notes: Notes
) -> Floats:
    table = columns.table
    units = columns.texts("unit", "units", "单位") or []
    column, scale = _concentration_column(columns, chosen, Notes() if any(units) else notes)
    values = table.numbers(column, strict=False).copy()
    texts = table.texts(column)
    absent = []
    for index in np.flatnonzero(~np.isfinite(values)):
        if (compound := compounds[index]) is None:
            continue
        if texts[index] and not _NOT_DETECTED.fullmatch(texts[index]):
            raise table.error(
                index,
                f"{table.headers[column]} {texts[index]!r} is not a number",
                "Correct the cell, or write ND if the species was not detected.",
            )
        values[index] = 0
        absent.append(compound.species)
    if len(absent) == len(values):
        raise InputError(f"{table.path}: {table.headers[column]} holds no number. Fill it in.")
    if absent:
        notes.assume(
            "not_detected",
            f"{table.headers[column]} is 0 where empty or not detected: {some(absent, 8)}",
        )
    columns.refuse_outside(column, values, 1e9 / scale)
    columns.refuse_codes(column, values)
    return values * _row_scales(table, column, scale, units, values)


def _row_scales(
    table: Table, column: int, scale: float, units: list[str], values: Floats
) -> Floats:
    """To µg/m³, by each row's own unit where a column gives one."""
    header = table.headers[column]
    own = labels.unit_of(with_slashes(header))
    scales = np.full(len(values), scale, float)
    for index, unit in enumerate(units):
        if unit and values[index] > 0:
            factors = conversion(with_slashes(unit), _UNIT)
            if not factors or (own and not np.isclose(factors[0], scale)):
                cause = f"the unit {unit!r} does not fit the column {header}"
                raise table.error(index, cause, "Give one mass per volume, such as µg/m³.")
            scales[index] = factors[0]
    return scales


def _concentration_column(columns: Columns, chosen: str | None, notes: Notes) -> tuple[int, float]:
    if chosen is None:
        found = columns.locate((*_CONCENTRATION, ""), _UNIT)
        if found is None:
            raise columns.missing("'ug_per_m3' (or 'mg_per_m3'; --column names another)")
        return found
    found = columns.locate((chosen,), _UNIT, assume=False, strict=True)
    if found is None:
        raise columns.missing(repr(chosen))
    header = columns.table.headers[found[0]]
    unit = labels.unit_of(with_slashes(header))
    if factors := conversion(unit, _UNIT):
        return found[0], factors[0]
    if (is_unit(unit) and header.endswith((")", "]"))) or _UNIT_LIKE.search(with_slashes(header)):
        raise _other_unit(columns, header, "a mass per volume, such as µg/m³")
    if found[1] == 1:
        notes.assume("column_meaning", f"{header} is in µg/m³")
    return found
