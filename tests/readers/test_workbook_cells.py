"""A cell means what it shows, in every kind of workbook."""

import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from python_calamine import CalamineWorkbook
from readers.xlsb import write_xlsb

import pems
from pems.tables import table as tables
from pems.tables.table import read_table
from pems.writers import sheets

HEADERS = ["name", "load factor", "count"]


def as_xlsx(path):
    book = openpyxl.Workbook()
    for row in (HEADERS, ["a", 0.655, 3], ["b", 0.5, "#DIV/0!"]):
        book.active.append(row)
    book.active["B2"].number_format = "0.0%;[Red]-0.0%"
    book.active.row_dimensions[3].hidden = True
    book.save(path)


def as_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate((HEADERS, ["a", None, 3], ["b", 0.5])):
        for column, cell in enumerate(cells):
            if cell is not None:
                sheet.write(row, column, cell)
    sheet.write(1, 1, 0.655, xlwt.easyxf(num_format_str="0.00%"))
    sheet.row(2).set_cell_error(2, "#DIV/0!")
    sheet.row(2).hidden = True
    book.save(path)


def as_xlsb(path):
    write_xlsb(path, [HEADERS, ["a", (0.655, "%"), 3], ["b", 0.5, None]], hidden=[2])


def as_ods(path):
    def cell(kind, value, more=""):
        stored = "" if kind == "string" else f'office:value="{value}"'
        start = f'<table:table-cell office:value-type="{kind}" {stored} {more}>'
        return f"{start}<text:p>{value}</text:p></table:table-cell>"

    error = cell("string", "#DIV/0!", 'office:string-value="" calcext:value-type="error"')
    rows = [
        ("", "".join(cell("string", header) for header in HEADERS)),
        ("", cell("string", "a") + cell("percentage", 0.655) + cell("float", 3)),
        ('table:visibility="filter"', cell("string", "b") + cell("float", 0.5) + error),
    ]
    names = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    names += ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    body = "".join(f"<table:table-row {more}>{cells}</table:table-row>" for more, cells in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {names}><table:table table:name="Data">'
            f"{body}</table:table></office:document-content>",
        )


@pytest.mark.parametrize("write", [as_xlsx, as_xls, as_xlsb, as_ods])
def test_percentages_errors_and_hidden_rows(tmp_path, write):
    write(path := tmp_path / f"book.{write.__name__[3:]}")
    table = read_table(path, expect=HEADERS)
    assert (table.texts(1), table.numbers(1).tolist()) == (
        ["65.5%", "0.5"],
        pytest.approx([0.655, 0.5]),
    )
    with pytest.raises(pems.InputError, match="row 3: count '#DIV/0!' is not a number"):
        table.numbers(2)
    assert [(note.code, note.level) for note in table.remarks] == [("hidden_rows", "warning")]


def with_formulas(path, *results):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADERS)
        for row, result in enumerate(results, start=1):
            sheet.write_row(row, 0, ["a", 0.5])
            sheet.write_formula(row, 2, f"=B{row + 1}*4", None, result)
    return read_table(path, expect=HEADERS)


def test_formulas_that_were_never_calculated_are_no_zeros_and_no_blanks(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADERS, ["a", 0.5, "=B2*4"], ["b", 0.5, 7]):
        book.active.append(row)
    book.save(tmp_path / "empty.xlsx")
    for table in (
        read_table(tmp_path / "empty.xlsx", expect=HEADERS),
        with_formulas(tmp_path / "zero.xlsx", 0, 0),
    ):
        with pytest.raises(pems.InputError, match=r"row 2: .*uncalculated formula.* F9"):
            table.numbers(2)


@pytest.mark.parametrize(
    ("last", "counts"),
    [(["=A2", "=B2", "=C2"], ["3", "uncalculated formula"]), ([None, None, "=B3*4"], ["3"])],
    ids=["a row of data", "one column filled down too far"],
)
def test_last_rows_of_nothing_but_uncalculated_formulas_are_not_lost(tmp_path, last, counts):
    book = openpyxl.Workbook()
    for row in ([], [None, *HEADERS], [None, "a", 0.5, 3], [None, *last]):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read_table(tmp_path / "book.xlsx", expect=HEADERS).texts(2) == counts


def test_a_zero_among_calculated_formulas_is_a_zero(tmp_path):
    assert with_formulas(tmp_path / "book.xlsx", 2, 0).numbers(2).tolist() == [2, 0]


def test_an_error_saved_to_csv_is_no_blank(tmp_path):
    (tmp_path / "a.csv").write_text("name,count\na,#N/A\nb,2\n", encoding="utf-8")
    with pytest.raises(pems.InputError, match="'#N/A' is not a number"):
        read_table(tmp_path / "a.csv", expect=HEADERS).numbers(1)


def test_a_hidden_sheet_is_read_only_by_name(tmp_path):
    book = openpyxl.Workbook()
    hidden = book.create_sheet("Old")
    hidden.sheet_state = "hidden"
    for row in (HEADERS, ["a", 0.5, 3]):
        hidden.append(row)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(pems.InputError, match="only hidden sheets hold anything: 'Old'"):
        read_table(tmp_path / "book.xlsx", expect=HEADERS)
    assert read_table(tmp_path / "book.xlsx", sheet="old").numbers(2).tolist() == [3]


def test_a_table_that_fills_the_sheet_may_have_been_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "EXCEL_ROWS", 3)
    for rows, codes in ((2, ["table_may_be_cut"]), (3, [])):
        (tmp_path / "a.csv").write_text("name,count\n" + "a,1\n" * rows, encoding="utf-8")
        assert [note.code for note in read_table(tmp_path / "a.csv").remarks] == codes


def test_a_result_past_the_row_limit_goes_on_in_more_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "EXCEL_ROWS", 3)
    sheets.save_result(tmp_path / "a.xlsx", {"rows": [{"n": n} for n in range(5)]}, tables=["rows"])
    book = CalamineWorkbook.from_path(tmp_path / "a.xlsx")
    found = [book.get_sheet_by_name(name).to_python() for name in ("rows", "rows 2", "rows 3")]
    assert found == [[["n"], [0], [1]], [["n"], [2], [3]], [["n"], [4]]]
