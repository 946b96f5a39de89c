"""Percent formats, errors and hidden rows of an .xls workbook."""

import io
from pathlib import Path

import xlrd

from pems.tables.looks.cells import ERRORS, PERCENT, Looks, is_percent_format


def sheet_looks(path: Path, name: str) -> Looks:
    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
    book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO(), **options)
    sheet, looks = book.sheet_by_name(name), Looks()
    codes = {number: one.format_str for number, one in book.format_map.items()}
    percent = [is_percent_format(xf.format_key, codes.get(xf.format_key)) for xf in book.xf_list]
    for row, cells in enumerate(sheet.get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                looks.cells[row][column] = ERRORS.get(cell.value, "#N/A")
            elif cell.ctype == xlrd.XL_CELL_NUMBER and percent[cell.xf_index]:
                looks.cells[row][column] = PERCENT
    looks.hidden_rows = sorted(row for row, about in sheet.rowinfo_map.items() if about.hidden)
    return looks
