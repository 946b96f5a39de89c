"""The cells of a sheet that show something other than their stored value."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

PERCENT = "%"
UNCALCULATED = "uncalculated formula"
RECALCULATE = "Open the workbook in Excel, calculate it with F9, and save it."
# By the codes of the binary formats.
ERRORS = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}
_BUILT_IN_PERCENT = (9, 10)
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


@dataclass
class Looks:
    """Rows and columns count from 0. A cell is `PERCENT`, or else the text that it stands for."""

    cells: defaultdict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    hidden_rows: list[int] = field(default_factory=list)


def is_percent_format(number: int, code: str | None) -> bool:
    """A sign in quotes, as in 0.0"%", is only printed and multiplies nothing."""
    return number in _BUILT_IN_PERCENT if code is None else "%" in _LITERAL.sub("", code)


def is_failed_cell(text: str) -> bool:
    """A formula with no result, also as a spreadsheet writes it to CSV."""
    return text == UNCALCULATED or bool(re.fullmatch(r"#(?:[A-Z/0_]+[!?]|N/A|NV)|Err:5\d\d", text))
