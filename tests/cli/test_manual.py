import pytest
from support import ROOT, run_command

PAGES = sorted({page.stem for page in (ROOT / "docs").glob("*.md")} - {"index", "reference"})


def test_every_page_is_listed():
    listed = {line.split()[0] for line in run_command("manual").stdout.splitlines() if line.strip()}
    assert set(PAGES) <= listed


@pytest.mark.parametrize("page", ["warnings", "docs/Warnings.md"])
def test_no_word_of_a_table_is_cut_short(page):
    shown = run_command("manual", page).stdout
    assert "short_mode" in shown
    assert "…" not in shown


def test_a_misspelt_page_is_suggested():
    result = run_command("manual", "warnigs")
    assert result.exit_code == 2
    assert "'warnings'" in result.stderr
