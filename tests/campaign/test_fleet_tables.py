"""Fleet lists as inventory teams keep them."""

import pytest
import xlsxwriter

from pems.api.inventory import inventory
from pems.campaign.groups import band_of_range
from pems.campaign.inventory.fleet import FleetOptions, read_fleet
from pems.model.errors import InputError
from pems.model.notes import Notes


@pytest.fixture
def workbook(tmp_path):
    """Lines of cells under a title, from column B. A cell `^` is merged with the one above."""

    def write(*lines, sheets=1):
        rows = [line.split(",") for line in lines]
        with xlsxwriter.Workbook(tmp_path / "fleet.xlsx", {"strings_to_numbers": True}) as book:
            for sheet in (book.add_worksheet() for _ in range(sheets)):
                sheet.merge_range(1, 1, 1, 4, "Fleet of the city")
                for r, row in enumerate(rows):
                    for c, cell in enumerate(row):
                        below = [later[c] == "^" for later in rows[r + 1 :]]
                        if cell != "^" and (span := [*below, False].index(False)):
                            sheet.merge_range(r + 3, c + 1, r + 3 + span, c + 1, "")
                        if cell != "^":
                            sheet.write(r + 3, c + 1, cell)
        return tmp_path / "fleet.xlsx"

    return write


def read(path):
    notes = Notes()
    return read_fleet(path, FleetOptions(), notes).machines, " ".join(notes.warnings)


@pytest.mark.parametrize(
    ("header", "row", "activity"),
    [
        ("Rated power (kW),Qty,Operating hours (h/yr),Load factor (%)", "100,2,1000,0.6", 120e3),
        ("Rated power (kW),Qty,Operating hours (h/yr),Load factor (%)", "100,2,1000,60", 120e3),
        ("额定功率(kW),保有量(台),年均使用时间(小时),负载因子", "100,2,1000,0.6", 120e3),
        ("Engine power (PS),Units,Annual hours,LF", "100,2,1000,0.5", 73549.875),
        ("power_kw,Population (thousands),hours", "100,2,1000", 2e6),
        ("功率(kW),保有量(万台),年工作小时", "100,2,1000", 2e7),
        ("序号,功率(kW),数量(台),年柴油消耗量(吨)", "1,100,2,30", 3e4),
        ("count,单台年油耗(吨)", "2,8", 16e3),
        ("count,Fuel per machine (L/yr)", "2,1000", 1680),
        ("count,hours,Fuel consumption (L/h)", "2,1000,10", 16800),
        ("count,Hours per day,Working days", "2,8,200", 3200),
        ("Fuel (US gal)", "1000", 3179.746),
        ("Diesel use (imp gal)", "1000", 3818.716),
        ("Fuel consumption (kt)", "2", 2e6),
        ("Fuel (1000 L)", "2", 1680),
        ("柴油消耗量(万升)", "2", 16800),
        ("Population ('000),hours", "2,10", 2e4),
        ("保有量(10⁴台),年均使用时间", "2,10", 2e5),
        ("拥有量(万台),总动力(万千瓦),年工作小时,负荷率", "2,100,500,0.5", 2.5e8),
        ("Anzahl,Leistung (kW),Betriebsstunden/Jahr,Lastfaktor", "2,100,1000,0.6", 120e3),
        ("Population,HPmn,HPmx,HPavg,LFac,Hours/Yr", "2,75,100,100,0.5,1000", 74569.987),
        ("No. of units,Horsepower,Activity (hrs/yr),Load (%)", "2,100,1000,50", 74569.987),
        ("count,Power,hours,LF", "2,100 kW,1000,60%", 120e3),
        ("count,Power (kW),Power (hp),hours,LF", "2,100,134,1000,0.6", 120e3),
        ("County,Model year,Payload (t),power_kw,hours", "Wu,2015,,100,1000", 1000),
    ],
)
def test_headers_and_their_units(workbook, header, row, activity):
    fleet, _ = read(workbook(f"type,{header}", f"excavator,{row}"))
    assert list(fleet["activity"]) == [pytest.approx(activity)]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["type,count,Hours (per day)", "loader,2,8"], "per day"),
        (["type,count,Fuel (tons)", "loader,2,8"], "whole row"),
        (["type,发动机功率,fuel_t", "loader,140,8"], "rated_power_kw"),
        (["type,power_kw,fuel_t", "loader,140,8", "loader,50,^"], "row 5: one fuel_t is merged"),
    ],
)
def test_doubtful_columns_are_refused(workbook, lines, message):
    with pytest.raises(InputError, match=message):
        read(workbook(*lines))


def test_merged_cells_hold_for_each_of_their_rows(workbook):
    fleet, _ = read(
        workbook(
            "机械类型,,排放阶段,功率段,数量,年工作小时",
            "挖掘机,,国二,P≥130,1,1000",
            "^,,^,75≤P<130,2,^",
            "^,,小计,,3,",
            "装载机,,国一,56-75,4,500",
            "^,,,<37,5,^",
        )
    )
    assert list(fleet["type"]) == ["excavator", "excavator", "loader", "loader"]
    assert list(fleet["standard"].fillna("")) == ["china-2", "china-2", "china-1", ""]
    assert list(fleet["power_band"]) == ["130+", "75-130", "37-75", "0-37"]
    assert list(fleet["activity"]) == [1000, 2000, 2000, 2500]


def test_subtotals_are_not_counted_again(workbook):
    fleet, warnings = read(
        workbook(
            "Owner,Type,power_kw,Fuel (t)",
            "Total Energies,Excavator,140,1",
            "B,Excavator,150,2",
            "North subtotal,,,3",
            "C,Excavator,150,4",
            ",Excavator Total,,4",
            "D,,,9",
            ",,,7",
        )
    )
    assert list(fleet["activity"]) == [1000, 2000, 4000, 9000]
    assert "left out: 7, 9, 11" in warnings


def test_row_numbers_are_not_counts(workbook):
    fleet, _ = read(workbook("Number,type,hours", *(f"{k},loader,100" for k in (1, 2, 3))))
    assert list(fleet["activity"]) == [100] * 3
    fleet, _ = read(workbook("Number,type,hours", *(f"{k},loader,100" for k in (1, 5, 20))))
    assert list(fleet["activity"]) == [100, 500, 2000]


@pytest.mark.parametrize(
    ("lines", "sheets", "warning"),
    [
        (["type,count,hours", "loader,2,0", "loader,2,900"], 1, "count as 0 t (row 5)"),
        (["type,count,hours,Days", "loader,2,8,200"], 1, "more than a day's"),
        (["type,power_kw,count,hours,fuel_t", "loader,100,40,1000,12"], 1, "for the whole row"),
        (["type,count,hours", "loader,2,900"], 2, "'Sheet2' lists machines too"),
        (["type,stage,fuel_t", "excavator,Stage II,9"], 1, "needs its region"),
    ],
)
def test_likely_slips_are_warned_of(workbook, lines, sheets, warning):
    assert warning in " ".join(inventory(workbook(*lines, sheets=sheets), "paper").warnings)


@pytest.mark.parametrize("header", ["Equipment type", "Kind", "设备名称"])
def test_loaders_never_take_the_factors_of_excavators_unasked(workbook, planted, header):
    out = planted(
        {"id": "a", "no": 10, "type": "Excavator"}, {"id": "b", "no": 30, "type": "挖掘机"}
    )
    result = inventory(workbook(f"{header},fuel_t", "excavators,1000", "Loader,5", ",7"), out)
    assert list(result.totals["tonnes_per_year"]) == [pytest.approx(20)]
    assert list(result.unmatched["row"]) == [6, 7]


def test_a_range_across_two_bands_is_no_band():
    assert band_of_range("56-130") is None
    assert band_of_range("130-225 kw") == "130+"


def typed(tmp_path, text):
    (tmp_path / "fleet.csv").write_text(text, encoding="utf-8")
    return tmp_path / "fleet.csv"


@pytest.mark.parametrize(
    ("text", "activities"),
    [
        ("保有量(台),hours\n1.2万,10\n8000,10\n1.234万台,10", [120e3, 80e3, 123.4e3]),
        ("type,count,hours\nloader,2.5k,10\npump,1.2 million,10\n,1202500,", [25e3, 12e6]),
        ("Fuel (L)\n1.5 million\n2k L", [1.26e6, 1680]),
        ("type,柴油消耗量\nloader,1.2万吨\npump,300吨", [12e6, 3e5]),
        ('type,Diesel used\nloader,"12,000 L"\npump,8.5 t', [10080, 8500]),
        ("type,Fuel use,Unit\nloader,12000,L\npump,8,t", [10080, 8000]),
        ("Power,hours,Average load\n100 hp,10,0.5\n100 kW,10,0.5", [372.85, 500]),
        ("type,Gas oil (litres)\nloader,1000", [840]),
    ],
)
def test_units_that_are_given_row_by_row(tmp_path, text, activities):
    fleet, _ = read(typed(tmp_path, text))
    assert fleet["activity"].tolist() == pytest.approx(activities, rel=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "保有量(万台),hours\n1.2万,10\n3,10",
        "单位：万台\n保有量,hours\n1.2万,10\n3,10",
        'count,hours\n"1,200k",10\n3,10',
        "count,hours\n12 kg,10\n3,10",
    ],
)
def test_a_cell_with_a_doubtful_word_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="not a number"):
        read(typed(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "complete"),
    [
        ("Fuel use in March 2024\ntype,Fuel (L)\nloader,900", False),
        ("2024年第一季度\ntype,Fuel (L)\nloader,900", False),
        ("type,Fuel (L),Period\nloader,900,monthly", False),
        ("type,Month,Fuel (L)\nloader,Jan,900\nloader,Feb,800", False),
        ("type,Quarter,Fuel (L)" + "".join(f"\nloader,Q{n},90{n}" for n in range(1, 5)), True),
        ("Register as of March 2024\ntype,Fuel (L)\nloader,900", True),
        ("Fuel use for January to December\ntype,Fuel (L)\nloader,900", True),
        ("type,count,Fuel (L)\nloader,4,900\nNote: litres per machine", False),
        ("Hours per machine; fuel in total\ntype,count,Fuel (L)\nloader,4,900", True),
        ("Hours are for all machines together\ncount,hours,Fuel (L)\n4,900,9000", False),
        ("type,Fuel (L),Status\nloader,900,Active\npump,800,Decommissioned", False),
        ("Quarterly report\ntype,Annual Fuel (L)\nloader,900", True),
    ],
)
def test_figures_on_another_basis_give_no_complete_total(tmp_path, text, complete):
    assert set(inventory(typed(tmp_path, text), "emep-tier2").totals["complete"]) == {complete}


def test_a_year_beside_the_hours_of_a_later_year_is_the_model_year(tmp_path):
    fleet, _ = read(typed(tmp_path, "type,Year,Hours 2023\nloader,2015,900\npump,2008,600"))
    assert fleet["age_years"].tolist() == [8, 15]
    assert fleet["year"].tolist() == [2023, 2023]


def test_a_refusal_for_no_activity_names_the_columns_that_were_not_understood(tmp_path):
    with pytest.raises(InputError, match=r"not understood.*Rating \(kVA\)"):
        read(typed(tmp_path, "count,Rating (kVA),hours,load_factor\n2,100,900,0.5"))


@pytest.mark.parametrize(
    ("rows", "tonnes"),
    [
        (
            "Earthmoving,15,150|excavator,10,100|loader,5,50|Lifting,7,30|crane,3,20|forklift,4,10",
            180,
        ),
        ("excavator,10,100|loader,5,50|Gesamtbestand,15,150", 150),
        ("excavator,10,100|loader,5,50|Other,15,70", 220),
        ("excavator,10,100|Other,10,100", 200),
    ],
)
@pytest.mark.parametrize("header", ["type", "Plant item"])
def test_a_class_that_holds_the_sum_of_its_types_is_left_out(tmp_path, header, rows, tonnes):
    fleet, _ = read(typed(tmp_path, f"{header},count,fuel_t|{rows}".replace("|", "\n")))
    assert fleet["activity"].sum() == 1000 * tonnes


def test_a_second_table_in_other_units_is_refused(tmp_path):
    path = typed(tmp_path, "type,count,Fuel (t)\nloader,2,9\n\ntype,count,Fuel (L)\npump,3,900")
    with pytest.raises(InputError, match="row 4: a second table"):
        inventory(path, "emep-tier2", skip_bad_rows=True)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("power_kw,hours,Load factor (%)\n100,900,0.55%", "under 2 %"),
        ("count,Fuel (L)\n40,12", "under 10 kg"),
    ],
)
def test_too_little_activity_is_doubted(tmp_path, text, warning):
    assert warning in read(typed(tmp_path, text))[1]
