"""The language of what a field crew reads. Results, and all else, are always in English.

`locale/zh.po` is a gettext catalogue. It is read as it is, so there is nothing to compile.
"""

import locale
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files

LANGUAGES = ("en", "zh")

_WINDOWS_CHINESE = 0x04
_spoken = "en"
_catalogue: dict[str, str] = {}


def tr(text: str, /, **fields: object) -> str:
    """`text` in the crew's language, with its {fields} filled in."""
    text = _catalogue.get(text, text)
    return text.format(**fields) if fields else text


def later(text: str) -> str:
    """Marks a text for the catalogue. `tr` translates it when it is shown."""
    return text


def language() -> str:
    return _spoken


def system_language() -> str:
    """By gettext's variables, and then by the language of Windows itself."""
    for variable in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        if value := os.environ.get(variable):
            return "zh" if value.lower().startswith("zh") else "en"
    if sys.platform == "win32":
        import ctypes

        primary = ctypes.windll.kernel32.GetUserDefaultUILanguage() & 0x3FF
        return "zh" if primary == _WINDOWS_CHINESE else "en"
    return "zh" if (locale.getlocale()[0] or "").startswith("zh") else "en"


@contextmanager
def speaking(wanted: str | None) -> Iterator[None]:
    """For every thread of the process. None is the system's language."""
    global _spoken, _catalogue
    before = _spoken, _catalogue
    _spoken = wanted or system_language()
    _catalogue = {} if _spoken == "en" else _read_catalogue(_spoken)
    try:
        yield
    finally:
        _spoken, _catalogue = before


def _read_catalogue(name: str) -> dict[str, str]:
    import polib

    text = files("pems.model").joinpath(f"locale/{name}.po").read_text(encoding="utf-8")
    return {entry.msgid: entry.msgstr for entry in polib.pofile(text).translated_entries()}
