import json

import pytest
import xlsxwriter
from support import run_command

from pems.api.inventory import inventory

T_95 = {1: 12.706, 2: 4.303, 4: 2.776}


@pytest.fixture
def out(planted):
    """NO of 20 ± 10 (s) g/kg in china-2 and 50 ± 10 in china-1, at 10 kg/h and 200 g/kWh."""
    values = {"china-2": (10, 20, 30), "china-1": (40, 50, 60), "china-3": (5,)}
    return planted(
        *(
            {"id": f"m{no}", "no": no, "fuel": (10, 10, 10), "standard": standard}
            for standard, nos in values.items()
            for no in nos
        )
    )


@pytest.fixture
def fleet(tmp_path):
    def write(*lines, encoding="utf-8"):
        (tmp_path / "fleet.csv").write_text("\n".join(lines) + "\n", encoding=encoding)
        return tmp_path / "fleet.csv"

    return write


def total(result):
    (row,) = result.summary["totals"]
    return row


def half_width(result):
    return total(result)["ci_high"] - total(result)["tonnes_per_year"]


def test_the_three_methods(out, fleet):
    table = fleet(
        "standard,rated_power_kw,count,hours_per_year,load_factor,fuel_t",
        "china-2,100,5,,,100",
        "china-2,100,10,1000,,",
        "china-2,100,10,1000,0.5,",
    )
    result = inventory(table, out)
    assert list(result.rows["method"]) == ["fuel", "hours", "power"]
    assert list(result.rows["tonnes_per_year"]) == pytest.approx([2, 2, 2])
    # All three rest on the same machines, so their errors add in full.
    assert half_width(result) == pytest.approx(T_95[2] * 3 / 3**0.5, rel=1e-3)


def test_fuel_takes_the_fuel_weighted_composite_and_says_why(planted, fleet):
    out = planted({"id": "a", "no": (100, 10, 10), "fuel": (1, 10, 10)})
    result = inventory(fleet("type,fuel_t", "excavator,1000"), out)
    assert total(result)["tonnes_per_year"] == pytest.approx((11 + 89) / (0.11 + 8.9))
    (used,) = result.summary["composites"]
    assert used["composite"] == "composite_fuel_weighted"
    assert "by its fuel" in used["reason"]


def test_splitting_a_row_does_not_narrow_the_interval(out, fleet):
    result = inventory(
        fleet("name,standard,fuel_t", *(f"r{k},china-2,10" for k in range(100))), out
    )
    assert half_width(result) == pytest.approx(T_95[2] * 10 / 3**0.5, rel=1e-3)


def test_factors_of_different_machines_add_in_quadrature(out, fleet):
    result = inventory(fleet("standard,fuel_t", "china-2,1000", "china-1,1000"), out)
    assert total(result)["tonnes_per_year"] == pytest.approx(70)
    assert half_width(result) == pytest.approx(T_95[4] * (200 / 3) ** 0.5, rel=1e-3)


def test_a_factor_of_one_machine_leaves_only_a_least_interval(out, fleet):
    row = total(inventory(fleet("standard,fuel_t", "china-2,1000", "china-3,1000"), out))
    assert row["ci_low"] is None
    assert row["least_half_width"] == pytest.approx(T_95[2] * 10 / 3**0.5, rel=1e-3)
    assert row["tonnes_without_interval"] == pytest.approx(5)


def test_a_row_without_a_factor_is_reported_and_is_not_zero(out, fleet):
    table = fleet("type,standard,fuel_t", "excavator,china-2,1000", "loader,china-2,1000")
    result = run_command("inventory", table, "--factors", out, "--json")
    summary = json.loads(result.stdout)
    assert [row["tonnes_per_year"] for row in summary["rows"]] == [pytest.approx(20), None]
    assert [row["row"] for row in summary["unmatched"]] == [3]
    assert not summary["totals"][0]["complete"]
    assert "incomplete" in result.stderr
    nothing = fleet("type,fuel_t", "loader,1000")
    assert total(inventory(nothing, out))["tonnes_per_year"] is None
    assert "1 of 1" not in run_command("inventory", nothing, "--factors", out).stdout


@pytest.mark.parametrize(
    ("lines", "encoding"),
    [
        (["Type;Stage;Fuel (L)", "Excavators;China II;1190476,19"], "utf-16"),
        (["机械类型,排放阶段,fuel_kg", "挖掘机,国二,1000000", "合计,,1000000"], "gbk"),
        (
            ["Fleet 2025", "", "name,standard,Fuel [t]", "a,china-2,1000", "Total,,1000"],
            "utf-8-sig",
        ),
        (
            ["standard,count,Rated power (kW),Load factor (%),Hours", "china-2,100,100,50,1000"],
            "utf-8",
        ),
        (["standard,count,rated_power_kw,load_factor,hours", "china-2,100,100,50%,1000"], "utf-8"),
        (
            ["standard,count,rated_power_kw,load_factor_pct,hours", "china-2,100,100,50%,1000"],
            "utf-8",
        ),
    ],
)
def test_fleets_as_people_save_them(out, fleet, lines, encoding):
    result = inventory(fleet(*lines, encoding=encoding), out)
    assert total(result)["tonnes_per_year"] == pytest.approx(20)


def test_a_workbook_in_and_a_safe_csv_out(out, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "fleet.xlsx", {"strings_to_formulas": False}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", "standard", "fuel_t"])
        sheet.write_row(1, 0, ["=1+1", "china-2", 1000])
    result = inventory(tmp_path / "fleet.xlsx", out)
    assert total(result)["tonnes_per_year"] == pytest.approx(20)
    result.save(tmp_path / "rows.csv")
    assert ",'=1+1," in (tmp_path / "rows.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["type,count,hours", "excavator,3,"], "row 2: no hours_per_year"),
        (["type,count,hours", "excavator,3,9000"], "one machine in one year"),
        (["type,count,hours", "excavator,-3,900"], "row 2: count is -3"),
        (["type,hours,power_kw,load_factor", "excavator,900,100,65"], "such as 0.65"),
        (["type,count,hours,fuel_t", "excavator,3,900,0"], "leave the cell empty"),
        (["type,fuel", "excavator,900"], "fuel_kg, fuel_t or fuel_l"),
        (["type,fuel_t,fuel_l", "excavator,1,900"], "repeats another column"),
        (["power_band,power_kw,fuel_t", "37-75,100,1"], "not in the band"),
        (["type,cuont,hours", "excavator,30,900"], "count"),
        (["type,count,hours,Fuel (ML)", "excavator,30,900,1"], "Fuel (ML)"),
    ],
)
def test_doubtful_fleets_are_refused(out, fleet, lines, message):
    result = run_command("inventory", fleet(*lines), "--factors", out)
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_papers_factors(fleet):
    table = fleet(
        "type,standard,rated_power_kw,count,hours_per_year,fuel_t",
        "excavator,china-2,137,,,1000",
        "excavator,china-1,50,1000,1000,",
        "excavator,china-2,27,1000,1000,",
        "excavator,china-4,137,1000,1000,",
    )
    result = inventory(table, "paper")
    tonnes = result.rows.set_index(["row", "pollutant"])["tonnes_per_year"]
    assert tonnes[2, "NO"] == pytest.approx(12.78)
    assert tonnes[2, "NOx"] == pytest.approx(12.78 * 46.01 / 30.01)
    assert tonnes[3, "CO"] == pytest.approx(0.11 * 6.80 + 0.15 * 11.15 + 0.74 * 11.04)
    misprinted, too_new = result.summary["unmatched"]
    assert (misprinted["row"], misprinted["pollutants"]) == (4, ["NO", "NOx"])
    assert (too_new["row"], len(too_new["pollutants"])) == (5, 5)
    assert any("stages disagree" in warning for warning in result.warnings)
    assert any("g/h and g/kg disagree" in warning for warning in result.warnings)


def test_saved_results_say_that_no_and_nox_are_one_gas(fleet, tmp_path):
    inventory(fleet("type,fuel_t", "excavator,1"), "paper").save(tmp_path / "saved.json")
    assert "never add them" in (tmp_path / "saved.json").read_text(encoding="utf-8")
