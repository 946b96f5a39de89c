"""The Chinese catalogue holds exactly the texts that the source can show."""

import ast
import re
from string import Formatter

import polib
import pytest
from support import ROOT

from pems.model.language import speaking, system_language, tr

CATALOGUE = polib.pofile(str(ROOT / "pems" / "model" / "locale" / "zh.po"))


def texts_in_the_source():
    for folder in ("acquire", "cli"):
        for path in sorted((ROOT / "pems" / folder).rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                is_marked = isinstance(node, ast.Call) and ast.unparse(node.func) in ("tr", "later")
                if is_marked and isinstance(node.args[0], ast.Constant):
                    yield node.args[0].value
    page = (ROOT / "pems" / "cli" / "live" / "phone" / "page.html").read_text(encoding="utf-8")
    yield from (text for _, text in re.findall(r"""\btr\((["'])(.+?)\1\)""", page))


def fields_of(text):
    return {(name, form) for _, name, form, _ in Formatter().parse(text) if name}


def test_every_text_is_translated_with_its_fields():
    assert {entry.msgid for entry in CATALOGUE.translated_entries()} == {*texts_in_the_source()}
    assert [e.msgid for e in CATALOGUE if fields_of(e.msgid) != fields_of(e.msgstr)] == []


def test_the_language_ends_with_the_command_and_users_braces_stay_text():
    with speaking("zh"):
        assert tr("Noted: {text}", text="{x}") == "已记录备注：{x}"
    assert tr("idle") == "idle"


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"LANG": "zh_CN.UTF-8"}, "zh"),
        ({"LANG": "zh_CN.UTF-8", "LC_ALL": "C"}, "en"),
        ({"LANG": "en_GB.UTF-8", "LANGUAGE": "zh_TW:en"}, "zh"),
        ({"LANG": "de_DE.UTF-8"}, "en"),
    ],
)
def test_the_systems_language_is_the_default(monkeypatch, variables, expected):
    for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.setenv(name, variables.get(name, ""))
    assert system_language() == expected
