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
