"""Which compound a name or CAS number means, and its coefficients.

In species.csv, `mir` is Carter's scale of January 2010. `fac_pct` and `reacted_pct` are the figures
usually credited to Grosjean and are unverified. Names, CAS numbers and groups are model-labelled.
"""

import csv
import re
import unicodedata
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from pems.vocabulary import labels

COEFFICIENTS = ("mir", "fac_pct", "reacted_pct")
UNCLASSIFIED = "unclassified"
GROUPS = {
    "alkane": ("alkanes", "烷烃"),
    "alkene": ("alkenes", "烯烃"),
    "alkyne": ("alkynes", "炔烃"),
    "aromatic": ("aromatics", "芳香烃", "芳烃"),
    "carbonyl": ("carbonyls", "醛酮", "醛酮类", "羰基化合物"),
}


@dataclass(eq=False)
class Compound:
    species: str
    name_zh: str | None = None
    cas: str | None = None
    group: str = UNCLASSIFIED
    carbons: int | None = None
    mir: float | None = None  # g of ozone per g
    fac_pct: float | None = None
    reacted_pct: float | None = None
    built_in: bool = False
    supplied: dict[str, str] = field(default_factory=dict)  # property -> the file that set it


class Catalogue:
    """The built-in compounds, plus those that the user's tables bring."""

    def __init__(self, *, coefficients: bool = True) -> None:
        self.by_name: dict[str, Compound] = {}
        self.by_cas: dict[str, Compound] = {}
        text = files(__package__).joinpath("species.csv").read_text(encoding="utf-8")
        for row in csv.DictReader(text.splitlines()):
            names = [row["species"], row["name_zh"], *row.pop("other_names").split("|")]
            numbers: dict[str, Any] = {key: row.pop(key) for key in COEFFICIENTS}
            numbers = {k: float(v) for k, v in numbers.items() if v and coefficients}
            fields: dict[str, Any] = row | numbers | {"carbons": int(row["carbons"])}
            self.register(Compound(**fields, built_in=True), names, row["cas"])

    def register(self, compound: Compound, names: list[str], cas: str | None) -> None:
        for name in filter(None, names):
            self.by_name.setdefault(name_key(name), compound)
        if cas:
            self.by_cas.setdefault(cas, compound)
            compound.cas = compound.cas or cas


def name_key(name: str) -> str:
    """One spelling for `Benzene, 1,2,4-trimethyl-`, as GC-MS libraries put it, and the usual."""
    inverted = re.fullmatch(r"([A-Za-z-]{4,}), (\S+)-", name.strip())
    return labels.key(inverted[2] + inverted[1] if inverted else name)


def group_name(text: str) -> str:
    known = (group for group, names in GROUPS.items() if labels.key(text) in (group, *names))
    return next(known, unicodedata.normalize("NFKC", text).casefold().strip(".。"))


def parse_cas(text: str) -> str | None:
    """The CAS number in `text`, or None if it is not one or fails its check digit."""
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text)).strip()
    # A spreadsheet turns 5911-04-6 into a date, and a number without hyphens into a float.
    if date := re.fullmatch(r"(\d{4})[-/](\d\d?)[-/]0?(\d)(?:[ T]00:00.*)?", text):
        text = f"{date[1]}-{int(date[2]):02d}-{date[3]}"
    match = re.fullmatch(r"0{0,6}([1-9][0-9]{1,6})-?([0-9]{2})-?([0-9])(?:\.0)?", text)
    if match is None:
        return None
    digits = reversed(match[1] + match[2])
    check = sum(place * int(digit) for place, digit in enumerate(digits, start=1)) % 10
    return "-".join(match.groups()) if check == int(match[3]) else None
