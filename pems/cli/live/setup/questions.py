"""Asking until the answer can be used."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import TypeVar

import click

from pems.model.language import tr
from pems.model.units import conversion
from pems.model.wording import printable

_Answer = TypeVar("_Answer")


def say(text: str = "", *, bold: bool = False) -> None:
    click.secho(printable(text), bold=bold or None)


def ask(question: str, read: Callable[[str], _Answer], default: str = "") -> _Answer:
    """`read` raises ValueError with what to type instead."""
    while True:
        typed = click.prompt(printable(question), default=default, show_default=bool(default))
        try:
            # A Chinese input method types full-width digits and letters.
            return read(printable(unicodedata.normalize("NFKC", typed).strip()))
        except ValueError as problem:
            say(f"  {problem}")


def ask_number(
    question: str,
    low: float,
    high: float,
    *,
    unit: str = "",
    default: float | None = None,
    needed: bool = False,
) -> float | None:
    """With a `unit`, the answer may be given as on a plate: `137 kW`, `184 hp` or `5123 cc`."""

    def read(text: str) -> float | None:
        if text in ("", "-") and not needed:
            return None
        text, typed_unit = re.split(r"(?=[^\d., ]|$)", text.replace("。", "."), maxsplit=1)
        text = text.strip()
        scale, _ = (conversion(typed_unit, unit) or (0, 0)) if typed_unit else (1, 0)
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            raise ValueError(tr("Type it without a comma, as in 2905 or 2.905."))
        is_number = scale and re.fullmatch(r"\d+[.,]?\d*|\.\d+", text)
        if not is_number or not low <= (value := scale * float(text.replace(",", "."))) <= high:
            raise ValueError(tr("Type a number from {low:g} to {high:g}.", low=low, high=high))
        return round(value, 6)

    return ask(question, read, "" if default is None else f"{default:g}")


def ask_yes(question: str, *, default: bool = True) -> bool:
    def read(text: str) -> bool:
        if text.lower() not in ("y", "yes", "是", "n", "no", "否"):
            raise ValueError(tr("Type y or n."))
        return text.lower() in ("y", "yes", "是")

    return ask(f"{question} (y/n)", read, "y" if default else "n")


def ask_choice(question: str, choices: Sequence[str], default: int | None = None) -> int:
    """The position of the choice, from 0."""
    for number, choice in enumerate(choices, start=1):
        say(f"  {number:2}  {choice}")

    def read(text: str) -> int:
        if not (text.isdecimal() and 1 <= int(text) <= len(choices)):
            raise ValueError(
                tr("Type a number from {low:g} to {high:g}.", low=1, high=len(choices))
            )
        return int(text) - 1

    return ask(question, read, "" if default is None else str(default + 1))
