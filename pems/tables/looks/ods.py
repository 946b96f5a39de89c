"""Percent cells, errors, formulas and hidden rows of an OpenDocument spreadsheet."""

from xml.etree import ElementTree
from zipfile import ZipFile

from pems.tables.looks.cells import PERCENT, UNCALCULATED, Looks

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def sheet_looks(archive: ZipFile, sheet: str) -> Looks:
    looks, row, wanted = Looks(), 0, False
    with archive.open("content.xml") as file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            if element.tag == f"{_TABLE}table":
                wanted = event == "start" and element.get(f"{_TABLE}name") == sheet
            elif element.tag == f"{_TABLE}table-row" and event == "end":
                if wanted:
                    rows = range(row, row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
                    _add_rows(looks, rows, element)
                    row = rows.stop
                element.clear()
    return looks


def _add_rows(looks: Looks, rows: range, element: ElementTree.Element) -> None:
    column, cells = 0, dict[int, str]()
    for cell in element:
        columns = range(column, column + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
        if look := _look(cell):
            cells |= dict.fromkeys(columns, look)
        column = columns.stop
    if cells:
        looks.cells.update(dict.fromkeys(rows, cells))
    if element.get(f"{_TABLE}visibility", "visible") != "visible":
        looks.hidden_rows += rows


def _look(cell: ElementTree.Element) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    if cell.get(f"{_CALC}value-type") == "error":
        return "".join(cell.itertext()).strip() or "#N/A"
    if kind is None and cell.get(f"{_TABLE}formula") and not len(cell):
        return UNCALCULATED
    return PERCENT if kind == "percentage" else ""
