"""The official models, against their printed examples and their tables."""

import json

import pandas as pd
import pytest
from support import run_command

from pems.api.factors import factors
from pems.api.inventory import inventory
from pems.campaign.factors.paper import shipped_table
from pems.model.errors import InputError

KW_PER_HP = 0.745699872
EXCAVATOR = {"type": "excavator", "rated_power_hp": 150, "load_factor": 0.59, "hours": 1092}


def rows_of(source, row, **options):
    result = inventory(pd.DataFrame([row]), source, **options)
    return result.rows.set_index("pollutant")


def nox(source, row, **options):
    return rows_of(source, row, **options).loc["NOx"]


def test_the_built_in_tables_are_the_published_ones(published):
    for path in (published / "inventory").glob("e*.csv"):
        if "examples" not in path.name:
            assert shipped_table(path.name).equals(pd.read_csv(path))


def test_the_twenty_printed_tier_3_rates(published):
    path = published / "inventory" / "emep-tier3-worked-examples.csv"
    printed, names = pd.read_csv(path), {"NOx": "nox", "CO": "co", "PM2.5": "pm", "fuel": "fuel"}
    rows = inventory(path, "emep-tier3", where={"pollutant": list(names)}).rows
    for pollutant, name in names.items():
        tonnes = rows.loc[rows["pollutant"] == pollutant, "tonnes_per_year"].to_numpy()
        rates = 1e6 * tonnes / (printed["count"] * printed["hours"])
        assert list(rates) == pytest.approx(list(printed[f"printed_{name}_g_per_h"]), rel=1e-3)
    assert rows["second_hand"].all()


@pytest.mark.parametrize(
    ("row", "g_per_kwh"),
    [
        ({"stage": "Stage II", "age": 7.5}, 5.2 * 0.95 * (1 + 0.009 * 0.75)),
        ({"stage": "Stage II", "age": 7, "type": "roller"}, 5.2 * 0.95 * (1 + 0.009 * 0.5)),
        ({"stage": "Stage I", "age": 30, "lf": 0.45}, 7.6 * 1.025 * 1.024),
        ({"stage": "Tier 3", "lf": 0.2}, 3.24 * 1.21),
        ({"stage": "Stage IIIB", "kw": 129.9}, 2.97),
        ({"stage": "Stage IIIB", "kw": 130}, 1.8),
        ({"stage": "Tier 4 interim / Stage V"}, 0.4),
        ({"model_year": 2012, "year": 2017}, 1.8 * (1 + 0.008 * 0.5)),
    ],
)
def test_tier_3(row, g_per_kwh):
    machine = {"type": "loader", "kw": 138, "lf": 0.8, "hours": 1000} | row
    assert nox("emep-tier3", machine).factor == pytest.approx(g_per_kwh)


def test_a_stage_that_never_applied_has_no_factor():
    row = nox("emep-tier3", {"stage": "Stage IV", "kw": 40, "lf": 0.5, "hours": 100})
    assert "37-56 kW, Stage IV" in row.note


@pytest.mark.parametrize(
    ("row", "g_per_kg"),
    [
        ({"type": "loader", "stage": "EU Stage IIIA"}, 15.653),
        ({"type": "loader", "stage": "Stage V"}, 7.663),
        ({"type": "loader"}, 32.629),
        ({"type": "loader", "stage": "unknown"}, 32.629),
        ({"type": "loader", "model_year": 1985}, 33.942),
        ({"type": "tractor", "stage": "Stage II"}, 20.612),
        ({"type": "tractor", "stage": "Stage II", "sector": "Forestry"}, 20.593),
    ],
)
def test_tier_2(row, g_per_kg):
    assert nox("emep-tier2", row | {"fuel_t": 1000}).tonnes_per_year == pytest.approx(g_per_kg)


def test_the_epa_example():
    rows = rows_of("epa-nonroad", EXCAVATOR | {"standard": "Tier 2", "age_years": 5})
    kg = 1000 * rows["tonnes_per_year"]
    assert (kg["NOx"], kg["PM10"]) == pytest.approx((377.3, 23.1), abs=0.05)
    assert kg["PM2.5"] == pytest.approx(0.97 * 23.1, abs=0.05)
    hc = 0.35 * (1 + 0.034 * 0.690)
    assert kg["HC"] == pytest.approx(96.642 * hc * 1.02, rel=1e-4)
    assert kg["CO2"] == pytest.approx(96.642 * (0.371 * 453.6 - hc) * 0.87 * 44 / 12, rel=1e-5)
    assert "NONROAD2008a" in rows["edition"].iloc[0]


@pytest.mark.parametrize(
    ("row", "g_per_hph"),
    [
        ({"model_year": 2003}, 0.2 * 5.36 + 0.8 * 3.88),
        ({"model_year": 2012}, 0.5 * 2.5 + 0.5 * 0.28),
        ({"model_year": 2024}, 0.28),
        ({"tier": "4i"}, 2.5),
        ({"tier": "4F", "rated_power_hp": 60}, 3.0),
        ({"tier": "0", "rated_power_hp": 175, "age": 40}, 7.94 * 1.024),
        ({"tier": "0", "rated_power_hp": 100}, 6.54),
        ({"tier": "0", "Hour meter": 3955}, 7.94 * (1 + 0.024 * 3955 * 0.59 / 4667)),
        ({"tier": "0", "type": "Generator set", "rated_power_hp": 60}, 6.9),
        # Every age is T4N. The scrappage curve gives a mean wear of 0.41 before the median life,
        # and 0.12 after it.
        ({"year": 2060}, 0.28 * (1 + 0.008 * 0.53)),
    ],
)
def test_epa_by_tier_and_model_year(row, g_per_hph):
    factor = nox("epa-nonroad", EXCAVATOR | row).factor
    assert factor * KW_PER_HP == pytest.approx(g_per_hph, rel=1e-4 if "year" in row else 1e-9)


def test_sulphur():
    machine = EXCAVATOR | {"standard": "Tier 2"}
    assert rows_of("epa-nonroad", machine, sulphur_ppm=2000).factor["PM10"] == pytest.approx(
        0.22 / KW_PER_HP
    )
    so2 = rows_of("emep-tier2", {"fuel_t": 1000}, sulphur_ppm=10).tonnes_per_year["SO2"]
    assert so2 == pytest.approx(0.02)


def test_the_california_fleet(published):
    path = published / "inventory" / "fleet-epa-california-2000.csv"
    result = inventory(path, "epa-nonroad", totals_by="Equipment Description")
    rows = result.rows.query("pollutant == 'NOx'")
    assert rows["count"].sum() == pytest.approx(488_456, abs=1)
    taken = rows.dropna(subset="entry")
    assert taken["entry"].str.partition(",")[0].nunique() == taken["SCC"].nunique() > 55
    assert list(result.unmatched["row"]) == [20, 517, *range(539, 547)]
    # In 2000, the excavators of 100 to 175 hp are of Tiers 0 and 1.
    (factor,) = taken.loc[taken["entry"].str.startswith("Excavators, 100-175"), "factor"]
    assert 5.36 < factor * KW_PER_HP < 7.94
    assert any("no tier, model year or age" in text for text in result.warnings)
    assert not result.grand_totals["complete"].any()


def test_hours_and_load_are_defaults_only_when_asked_for():
    machine = {"type": "excavator", "hp": 150, "tier": "2", "age": 5}
    with pytest.raises(InputError, match="--default-activity"):
        nox("epa-nonroad", machine)
    assert "load factor" in nox("epa-nonroad", machine | {"hours": 1092}).note
    result = inventory(pd.DataFrame([machine]), "epa-nonroad", default_activity=True)
    tonnes = result.totals.set_index("pollutant")["tonnes_per_year"]
    assert tonnes["NOx"] == pytest.approx(0.3773, abs=5e-5)
    assert "Excavators 1092" in " ".join(result.summary["assumptions"])


@pytest.fixture
def measured(planted):
    """Excavators of 100 kW and china-2, with NOx of 20 ± 10 (s) g/kg."""
    return planted(*({"id": f"m{no}", "no": no, "pollutant": "NOx"} for no in (10, 20, 30)))


FLEET = pd.DataFrame(
    {
        "Region": ["North", "South", "South"],
        "type": ["crawler excavator", "excavator", "loader"],
        "stage": "China II",
        "fuel_t": [1000, 2000, 1000],
    }
)
T_95_OF_THREE = 4.303 / 3**0.5


def test_the_fallback_fills_only_what_was_not_measured(measured):
    result = inventory(FLEET, measured, fallback="emep-tier2")
    assert list(result.rows["source"]) == ["measured", "measured", "emep-tier2"]
    (total,) = result.summary["totals"]
    assert (total["tonnes_measured"], total["tonnes_filled"]) == pytest.approx((60, 22.101))
    assert (total["complete"], total["ci_low"]) == (True, None)
    assert total["measured_ci_high"] == pytest.approx(60 + 30 * T_95_OF_THREE, rel=1e-3)
    assert any("china-2 for eu-2" in text for text in result.summary["assumptions"])


def test_totals_by_a_column_of_the_fleets_own(measured, tmp_path):
    FLEET.assign(Region=["<b>N</b>", "=S", "=S"]).to_csv(tmp_path / "fleet.csv", index=False)
    files = [part for name in ("a.html", "a.csv", "a.xlsx") for part in ("-o", tmp_path / name)]
    options = ["--factors", measured, "--fallback", "emep-tier2", "--totals-by", "Region,type"]
    done = run_command("inventory", tmp_path / "fleet.csv", *options, *files, "--json")
    north, south, filled = json.loads(done.stdout)["totals"]
    assert [(t["Region"], t["type"]) for t in (south, filled)] == [
        ("=S", "excavator"),
        ("=S", "loader"),
    ]
    assert north["ci_high"] == pytest.approx(20 + 10 * T_95_OF_THREE, rel=1e-3)
    assert south["ci_high"] == pytest.approx(40 + 20 * T_95_OF_THREE, rel=1e-3)
    assert list(pd.read_csv(tmp_path / "a.csv")["Region"]) == ["<b>N</b>", "'=S", "'=S"]
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "73 % of the NOx rests on measured factors" in page
    assert "<b>N" not in page
    assert "=S" in run_command("inventory", tmp_path / "fleet.csv", *options).stdout


def test_a_table_of_ones_own_gives_each_row_its_most_specific_line(tmp_path):
    own = tmp_path / "guide.csv"
    lines = [",,NOx,g/kg,30", ",56-75,NOx,g/t,20000", "Loaders,,NOx,kg/t,10"]
    own.write_text("\n".join(["type,power_band,pollutant,unit,value", *lines]))
    fleet = pd.DataFrame(
        {"type": ["roller", "roller", "loader"], "kw": [75, 56, 60], "fuel_t": 100}
    )
    assert list(inventory(fleet, own).rows["tonnes_per_year"]) == pytest.approx([3, 2, 1])
    with pytest.raises(InputError, match="Did you mean 'emep-tier3'"):
        inventory(fleet, "emep-tier-3")


@pytest.mark.parametrize(("header", "stage"), [("Tier", "3"), ("排放阶段", "III")])
def test_stages_in_a_table_of_ones_own_take_the_region_of_their_header(header, stage):
    own = pd.DataFrame({header: ["", stage], "NOx (g/kg)": [10, 20]})
    fleet = pd.DataFrame({header: [stage], "fuel_t": 100})
    assert inventory(fleet, own).totals["tonnes_per_year"].item() == pytest.approx(2)


@pytest.mark.parametrize(
    ("header", "cell", "complete"),
    [
        ("Equipment type", "excavator", False),
        ("燃料", "汽油", False),
        ("Emission level", "Stage IIIB", False),
        ("hp_max", "50", False),
        ("Fuel", "diesel", True),
        ("bsfc_g_per_kwh", "230", True),
        ("Remark", "from the national guide", True),
    ],
)
def test_an_unused_column_of_ones_own_table_may_say_whom_a_factor_is_for(header, cell, complete):
    own = pd.DataFrame({header: [cell], "NOx (g/kg)": 10})
    fleet = pd.DataFrame({"type": ["loader"], "kw": 90, "fuel_t": 100})
    assert inventory(fleet, own).totals["complete"].item() == complete


def test_each_factor_of_ones_own_table_names_the_line_that_gave_it():
    own = pd.DataFrame(
        {
            "type": ["", "loader", "loader"],
            "pollutant": ["NOx", "NOx", "CO"],
            "unit": ["g/kg", "g/kWh", "g/kg"],
            "value": [50, 4, 10],
        }
    )
    rows = inventory(pd.DataFrame({"type": ["loader"], "fuel_t": 100}), own).rows
    assert dict(zip(rows["factor"], rows["entry"], strict=True)) == {
        50: "diesel",
        10: "loader, diesel",
    }


def test_measured_factors_beside_the_official_ones(measured, tmp_path):
    result = factors(measured)
    rows = result.official.set_index(["official_source", "unit"])
    row = rows.loc["emep-tier2", "g/kg"]
    assert (row.ratio, row.n) == (pytest.approx(20 / 22.101), 3)
    assert row.ratio_ci_high == pytest.approx((20 + 10 * T_95_OF_THREE) / 22.101, rel=1e-3)
    # They burn 9.01 kg/h at 200 g/kWh, a load of 0.4505.
    assert rows.official["emep-tier3", "g/kWh"] == pytest.approx(5.2 * 0.95)
    assert rows.official["epa-nonroad", "g/kWh"] == pytest.approx(3.88 / KW_PER_HP)
    assert rows.official["china-2014", "g/kg"] == pytest.approx(28.6)
    result.save(tmp_path / "report.html")
    assert "emep-tier3*" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "epa-nonroad" in run_command("factors", measured).stdout
