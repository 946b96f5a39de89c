"""Asking until the answer can be used."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import TypeVar

import click

from pems.model.language import tr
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
    question: str, low: float, high: float, *, default: float | None = None, needed: bool = False
) -> float | None:
    def read(text: str) -> float | None:
        if text in ("", "-") and not needed:
            return None
        text = text.replace("。", ".")
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            raise ValueError(tr("Type it without a comma, as in 2905 or 2.905."))
        if not re.fullmatch(r"\d+[.,]?\d*|\.\d+", text) or not (
            low <= (value := float(text.replace(",", "."))) <= high
        ):
            raise ValueError(tr("Type a number from {low:g} to {high:g}.", low=low, high=high))
        return value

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
