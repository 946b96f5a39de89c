"""docs/warnings.md lists exactly the warnings that the source can give."""

import ast
import re

from support import ROOT

PAGE = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
LISTED = re.findall(r"^\| `(\w+)` \| \S.*\S \| \S.*\S \|$", PAGE, re.MULTILINE)


def codes_in_the_source():
    for path in (ROOT / "pems").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if called.endswith(".warn") and called != "warnings.warn":
                code = node.args[0]
                assert isinstance(code, ast.Constant), f"{path}:{node.lineno}: write the code out"
                yield code.value


def test_every_warning_is_listed_once_with_its_cause_and_remedy():
    assert set(LISTED) == {*codes_in_the_source(), "uncoded"}
    assert len(LISTED) == len(set(LISTED))
