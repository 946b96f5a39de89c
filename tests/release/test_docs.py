"""What the manual shows must run, and its links must lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import textwrap

import pytest
from support import ROOT, run_command

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands(page):
    for line in re.findall(r"^ *pems ([a-z]+\b.*)$", code_of(page), re.MULTILINE):
        words = shlex.split(line, comments=True)
        if words[0] == "log":
            words += ["--headless", "--duration", "6"]
        if "--scheduler" not in words:  # the tests of batch start a cluster
            yield words


def code_of(page):
    fenced = re.findall(r"```sh\n(.*?)```", text_of(page), re.DOTALL)
    return "\n".join([*fenced, *re.findall(r"^    .*$", text_of(page), re.MULTILINE)])


def snippets(page):
    return re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if [*commands(page), *snippets(page)]], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    for folder in ("sample_runs", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*results"))
    monkeypatch.chdir(tmp_path)
    for words in commands(page):
        if "--marks" in words:  # in place of the file that the reader saves from the report
            [found] = tmp_path.glob("*/results/marks-auto.csv")
            shutil.copy(found, words[words.index("--marks") + 1])
        result = run_command(*words)
        assert result.exit_code == 0, f"pems {shlex.join(words)}\n{result.output}"
    names = {"__name__": "__main__"}
    for snippet in snippets(page):
        exec(textwrap.dedent(snippet), names)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    readme = text_of(ROOT / "README.md")
    assert not [p.name for p in (ROOT / "docs").glob("*.md") if f"docs/{p.name}" not in readme]


def test_the_site_builds_with_every_public_function_and_loads_nothing_from_a_network(tmp_path):
    for name in ("sphinx", "myst_parser", "furo"):
        pytest.importorskip(name, reason=f"needs {name}")
    build = [sys.executable, "-m", "sphinx", "-q", "-W", "--keep-going", ROOT / "docs", tmp_path]
    subprocess.run(build, check=True)
    pinned = text_of(ROOT / "tests" / "release" / "interface.txt")
    functions = set(re.findall(r"^(pems[\w.]+): ", pinned, re.MULTILINE))
    usages = {
        name.replace(" ", "-") for name in re.findall(r"^\$ ([\w -]+): ", pinned, re.MULTILINE)
    }
    described = set(re.findall(r'id="([^"]+)"', text_of(tmp_path / "reference.html")))
    assert {"pems.steps.align", "pems-bench-evaluate"} <= functions | usages
    assert (functions | usages) - {"pems"} <= described
    remote = r"""<(?:script|link|img)[^>]+(?:src|href)="(?:https?:)?//|url\(["']?(?:https?:)?//"""
    files = [*tmp_path.glob("*.html"), *tmp_path.rglob("*.css")]
    assert not [file.name for file in files if re.search(remote, text_of(file))]
