"""Expected values are those printed in Ma, Zhang et al. (2019)."""

import json
import re

import pandas as pd
import pytest
from support import run_command

from pems.api.factors import factors


@pytest.fixture(scope="module")
def paper():
    return factors("paper", interval="z")


def test_table_2_means_and_z_intervals(paper, published):
    printed = pd.read_csv(published / "excavator-rates.csv").query("power_band_kw == 'mean'")
    both = printed.merge(paper.factors.query("unit == 'g/h'"), on=["pollutant", "mode"])
    assert len(both) == 12
    assert list(both["value"]) == pytest.approx(list(both["g_per_h"]), abs=0.02)
    half_widths = both["ci_high"] - both["value"]
    assert list(half_widths) == pytest.approx(list(both["ci_half_width"]), abs=0.02)
    assert set(both["n"]) == {4}
    assert set(both["machines"]) == {8}


@pytest.mark.parametrize(
    ("pollutant", "to_idle", "guide"),
    [
        ("CO", (4.0, 4.4), (2.3, 6.8)),
        ("HC", (2.3, 2.6), (1.4, 5.7)),
        ("NO", (4.0, 5.2), (1.6, 3.1)),
        ("NOx", (4.0, 5.2), (1.6 * 30.01 / 46.01, 3.1 * 30.01 / 46.01)),
        ("PM2.5", (11.2, 17.2), (0.4, 4.4)),
    ],
)
def test_ratios_to_idle_and_table_3_ranges(paper, pollutant, to_idle, guide):
    ratios = paper.ratios_to_idle.set_index(["pollutant", "mode"])["ratio"][pollutant]
    assert (ratios["moving"], ratios["working"]) == pytest.approx(to_idle, abs=0.1)
    row = paper.guide_ranges.set_index("pollutant").loc[pollutant]
    assert (row["lowest"], row["highest"]) == pytest.approx(guide, abs=0.1)
    assert row["like_for_like"] == (pollutant != "NO")


def test_t_is_the_default_and_wider_by_the_tables_ratio(paper):
    t, z = (result.factors.iloc[0] for result in (factors("paper"), paper))
    assert (t.ci_high - t.value) / (z.ci_high - z.value) == pytest.approx(3.182 / 1.96, abs=1e-3)


def test_a_single_band_keeps_its_printed_interval():
    where = {"power_band": "130-560 kW", "pollutant": "co", "mode": "idle"}
    (row,) = factors("paper", where=where).summary["factors"]
    assert (row["value"], row["ci_high"]) == pytest.approx((51.34, 51.34 + 14.40))
    assert (row["interval"], row["machines"]) == ("printed", 4)


def test_credit_and_misprints_go_wherever_the_figures_do(tmp_path):
    result = run_command("factors", "paper", "--json", "-o", tmp_path / "paper.html")
    for text in (result.stdout, (tmp_path / "paper.html").read_text(encoding="utf-8")):
        assert "10.13227/j.hjkx.201806224" in text
        assert len(set(re.findall(r"Misprint in the paper: Table \d", text))) == 2
    assert {row["source"] for row in json.loads(result.stdout)["factors"]} == {"paper"}


def test_other_shares_reweight_the_rates_and_withhold_table_3():
    result = factors("paper", shares="0.5,0,0.5", where={"power_band": "37-75"})
    assert set(result.factors["unit"]) == {"g/h"}
    composite = result.factors.query("mode == 'composite' and pollutant == 'CO'")
    assert composite["value"].item() == pytest.approx((6.80 + 11.04) / 2)
