"""A one-sheet .xlsb workbook, built record by record from [MS-XLSB]."""

import struct
import zipfile


def _number(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _number(number >> 7)


def _record(kind, data=b""):
    return _number(kind) + _number(len(data)) + data


def _text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _cell(column, value):
    """Text, a number, `(fraction, "%")`, or None for #DIV/0!."""
    start = struct.pack("<II", column, isinstance(value, tuple))
    if value is None:
        return _record(3, start + b"\x07")
    if isinstance(value, str):
        return _record(6, start + _text(value))
    return _record(5, start + struct.pack("<d", value[0] if isinstance(value, tuple) else value))


def write_xlsb(path, rows, hidden=()):
    sheet = _record(129) + _record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    sheet += _record(145)
    for number, row in enumerate(rows):
        flags = 0x10 * (number in hidden)
        sheet += _record(0, struct.pack("<IIH3BI", number, 0, 300, 0, flags, 0, 0))
        sheet += b"".join(_cell(column, value) for column, value in enumerate(row))
    styles = [_record(47, struct.pack("<HH12x", 0, number)) for number in (0, 10)]
    link = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    members = {
        "xl/workbook.bin": _record(131)
        + _record(143)
        + _record(156, struct.pack("<II", 0, 1) + _text("rId1") + _text("Data"))
        + _record(144)
        + _record(132),
        "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="rId1" '
        f'Type="{link}/worksheet" Target="worksheets/sheet1.bin"/></Relationships>',
        "xl/styles.bin": _record(617, struct.pack("<I", 2)) + b"".join(styles) + _record(618),
        "xl/worksheets/sheet1.bin": sheet + _record(146) + _record(130),
        "_rels/.rels": '<Relationships><Relationship Id="rId1" '
        f'Type="{link}/officeDocument" Target="xl/workbook.bin"/></Relationships>',
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
