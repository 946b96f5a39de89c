"""Programs written against a release must keep working: `interface.txt` may only grow."""

import re

from release.interface import lines
from support import ROOT

PINNED = (ROOT / "tests" / "release" / "interface.txt").read_text(encoding="utf-8").splitlines()


def test_nothing_released_has_gone_or_changed():
    assert not set(PINNED) - set(lines())


def test_everything_public_is_pinned():
    assert not set(lines()) - set(PINNED)


def test_every_public_name_is_in_the_manual():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = {re.split(r"[. ]", line)[-1] for line in PINNED if ":" not in line}
    assert not names - set(re.findall(r"\w+(?:-\w+)*", page))
