"""Campaigns of several types and pollutants, and results that no longer fit their runs."""

import shutil

import pandas as pd
import pytest
from support import ROOT, run_command

from pems.api.batch import batch
from pems.api.factors import factors
from pems.api.inventory import inventory

MODAL = {"no": (40, 20, 10), "seconds": (200, 100, 100)}


def composites(result):
    rows = result.machines.query("mode == 'composite' and unit == 'g/kg'")
    return rows.set_index("machine_id")["value"].to_dict()


def codes(result):
    return {note["code"] for note in result.summary["notes"]}


def test_each_type_keeps_its_own_shares(planted):
    own = {"idle": 0.6, "moving": 0.3, "working": 0.1}
    out = planted({"id": "e", **MODAL}, {"id": "f", "type": "Fork lift", "shares": own, **MODAL})
    assert composites(factors(out)) == pytest.approx({"e": 14.8, "f": 31})
    chosen = factors(out, shares="forklift: observed; 0,0,1")
    assert composites(chosen) == pytest.approx({"e": 10, "f": 27.5})
    assert composites(factors(out, shares={"excavator": "observed"})) == pytest.approx(
        {"e": 27.5, "f": 31}
    )


def test_a_machine_that_never_idles_has_a_factor(planted):
    out = planted(
        {"id": "g", "type": "genset", "no": 13, "seconds": (0, 0, 600), "shares": "observed"}
    )
    result = inventory(pd.DataFrame({"type": ["发电机组"], "fuel_t": [1000]}), out)
    assert result.totals["tonnes_per_year"].item() == pytest.approx(13)


def test_no_table_pools_types_without_saying_so(planted, tmp_path):
    out = planted({"id": "e", "no": 10}, {"id": "f", "no": 30, "type": "forklift"})
    shown = run_command("factors", out, "-o", tmp_path / "report.html")
    assert "2 types pooled" in shown.stdout
    assert "types_pooled" in codes(factors(out)) - codes(factors(out, by="type"))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("Type: forklift") == page.count("Type: excavator") == 2
    fleet = pd.DataFrame({"type": ["excavator"], "fuel_t": [1]})
    assert "types_pooled" in codes(inventory(fleet, out, by="power_band"))


def test_one_id_with_two_powers_is_two_machines(planted):
    sizes = [{"id": "1", "no": kw, "rated_power_kw": kw} for kw in (135, 140, 300)]
    result = factors(planted(*sizes))
    assert set(result.factors["n"]) == {2}
    assert "135 in run-0 and 140 in run-1 and 300 in run-2" in result.warnings[0]
    result = factors(
        planted({"id": "1", "no": 1, "year": 2010}, {"id": "1", "no": 2, "year": 2016})
    )
    assert "one_id_two_machines" in codes(result)


def test_grams_per_hour_do_not_carry_over_to_a_far_larger_machine(planted):
    out = planted({"id": "a", "no": 10, "rated_power_kw": 140})
    fleet = pd.DataFrame({"kw": [150, 250, 1900, 1900], "hours": 1000, "lf": [None] * 3 + [0.5]})
    result = inventory(fleet, out)
    assert list(result.unmatched["row"]) == [3]
    (note,) = (n for n in result.summary["notes"] if n["code"] == "size_not_measured")
    assert note["rows"] == [2, 4]


def test_particles_are_counted_and_never_weighed(planted, tmp_path):
    out = planted(*({"id": str(n), "no": n * 1e12, "pollutant": "PN"} for n in (1, 3)))
    result = factors(out, where={"unit": "g/kg", "mode": "composite", "pollutant": "PN"})
    assert result.factors[["unit", "value"]].to_numpy().tolist() == [["#/kg", pytest.approx(2e12)]]
    screen = run_command("factors", out, "-o", tmp_path / "a.html").stdout
    assert "PN (#/kg, in 1e" in screen
    assert "e+" not in screen
    assert "PN (#/h)" in (tmp_path / "a.html").read_text(encoding="utf-8")
    taken = inventory(pd.DataFrame({"fuel_t": [1]}), out)
    taken.save(tmp_path / "b.html")
    (total,), (row,) = taken.summary["totals"], taken.summary["rows"]
    assert (total["tonnes_per_year"], total["tonnes_measured"], row["tonnes_per_year"]) == (
        None,
    ) * 3
    assert (total["number_per_year"], row["factor_unit"]) == (pytest.approx(2e15), "#/kg")


def test_results_older_than_their_runs_are_warned_of(tmp_path):
    run = shutil.copytree(ROOT / "sample_runs" / "simulated-3", tmp_path / "runs" / "a")
    batch(tmp_path / "runs", tmp_path / "out", jobs=1, report=False)
    (run / "run.toml").touch()
    assert "results_out_of_date" not in codes(factors(tmp_path / "out"))
    with (run / "run.toml").open("a", encoding="utf-8") as file:
        file.write("\n# corrected\n")
    shutil.copytree(run, tmp_path / "runs" / "b")
    assert any("changed: a; new: b" in text for text in factors(tmp_path / "out").warnings)
