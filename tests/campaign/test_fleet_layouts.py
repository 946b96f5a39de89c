"""Fleets as agencies publish them. Every table here is worth a whole number of tonnes of NOx."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pems.api.inventory import inventory
from pems.campaign.groups import power_range
from pems.campaign.inventory.fleet_headers import number_header, text_header
from pems.campaign.inventory.wide import label_in
from pems.campaign.vectors import named_rows
from pems.model.errors import InputError
from pems.vocabulary.fuels import usual_fuel
from pems.vocabulary.machine_types import usual_type
from pems.vocabulary.stages import parse_stage

# A machine of china-2 emits 1 t in 1000 h, one of china-3 2 t, and 100 t of fuel give 1 t.
FACTORS = pd.DataFrame(
    {
        "standard": ["", "china-3", "us-3", ""],
        "pollutant": "NOx",
        "unit": ["g/h", "g/h", "g/h", "g/kg"],
        "value": [1000, 2000, 2000, 10],
    }
)


@pytest.fixture
def take(tmp_path):
    def run(text, factors=FACTORS, **options):
        (tmp_path / "fleet.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return inventory(tmp_path / "fleet.csv", factors, **options)

    return run


def codes(result):
    return {note["code"] for note in result.summary["notes"] if note["level"] == "warning"}


def assert_whole(result, *tonnes):
    assert list(result.totals["tonnes_per_year"]) == pytest.approx(tonnes)
    assert result.totals["complete"].all(), result.warnings


@pytest.mark.parametrize(
    ("text", "tonnes"),
    [
        ("单位：万台|type,保有量,hours|loader,1.5,1000", 15_000),
        ("2023年保有量,,|,,单位：千台|type,保有量,hours|loader,1.5,1000", 1500),
        ("工程机械保有量（万台）|type,保有量,hours|loader,1.5,1000", 15_000),
        ("单位：万台、千瓦、小时|type,保有量,功率,hours|loader,1.5,100,1000", 15_000),
        ("单位：万台|type,保有量(万台),hours|loader,1.5,1000", 15_000),
        ("单位：万吨|type,柴油消耗量|loader,2", 200),
        ("Population in thousands|type,count,hours|loader,1.5,1000", 1500),
        ("Stock ('000)|type,count,hours|loader,1.5,1000", 1500),
        ("Unit: 1000 machines|type,count,hours|loader,1.5,1000", 1500),
        ("Unit: 10 000 units|type,count,hours|loader,1.5,1000", 15_000),
        ("Machines x 1000|type,count,hours|loader,1.5,1000", 1500),
        ("Population (k units)|type,count,hours|loader,1.5,1000", 1500),
        ("Angaben in Mio. Liter|type,Verbrauch|loader,25", 210),  # 21,000 t of fuel
        ("Fuel in thousand tonnes|type,count,fuel|loader,500,2", 20),
        ("type,count,hours|loader,1.5,1000|Note: counts are in thousands", 1500),
        ("type,count,hours|loader,1.5,1000||All figures of stock in thousands,,", 1500),
        ("type,count,hours|loader,1.5,1000|注：保有量单位为万台", 15_000),
        ("type,count,unit,hours|loader,1.5,thousand,1000|roller,1,thousand,1000", 2500),
        ("type,count,hours|,万台,h|loader,1.5,1000", 15_000),
        # Figures in a title are no units.
        ("A survey of 12 thousand machines in 2000|type,count,hours|loader,3,1000", 3),
        ("全省共有12万台|type,count,hours|loader,3,1000", 3),
        ("填报单位：万州区生态环境局|type,count,hours|loader,3,1000", 3),
    ],
)
def test_units_outside_the_header(take, text, tonnes):
    assert_whole(take(text), tonnes)


@pytest.mark.parametrize("title", ["Population in lakhs", "Parque (miles de unidades)"])
def test_a_multiplier_that_is_not_known_gives_no_complete_total(take, title):
    assert not take(f"{title}|type,count,hours|loader,1.5,1000").totals["complete"].any()


def test_a_unit_that_cannot_be_placed_is_quoted(take):
    result = take("单位：万台|type,保有量(台),hours|loader,3,1000")
    assert "万台" in result.warnings[0]
    assert not result.totals["complete"].any()
    result = take("Fleet of Thousand Oaks|type,count,hours|loader,3,1000")
    assert result.totals["tonnes_per_year"].item() == pytest.approx(3)
    with pytest.raises(InputError, match="In thousands"):
        take("In thousands|type,count,fuel_t|loader,3,1000")


@pytest.mark.parametrize(
    "text",
    [
        "type,region,count,hours|loader,N,1,1000|loader,S,4,1000|loader,Total,5,1000",
        "type,count,hours,地区|loader,5,1000,全省|loader,1,1000,成都|loader,4,1000,绵阳",
        "type,region,count,hours|loader,N,1,1000|loader,S,4,1000|loader,All regions,5,1000",
        "type,stage,count,hours|loader,国二,1,1000|roller,国二,4,1000|All types,国二,5,1000",
        "type,count,hours,remark|loader,1,1000,|roller,4,1000,|,5,1000,sum of the above",
        "type,count,hours|loader,1,1000|loader,4,1000|Loaders (all),5,1000",
        "type,count,hours|loader,1,1000|roller,4,1000|Previous year,7,900|Average,2.5,1000",
        "state,type,count,hours|good,loader,1,1000|average,roller,4,1000",
        "type,count,hours|,5,1000|loader,1,1000|roller,4,1000",
        "type,count,hours|loader,1,1000|roller,4,1000|Ensemble,5,1000",
        "type,region,count,hours|loader,N,1,1000|loader,S,4,1000|loader,Zusammen,5,1000",
        "type,region,count,hours|loader,N,1,1000|loader,S,4,1000|loader,Totale,5,1000",
        "type,region,count,hours|loader,N,1,1000|loader,S,4,1000|loader,Both,5,1000",
        # As Excel names the sums of a pivot table.
        "type,count,hours|装载机,1,1000|装载机,4,1000|装载机 汇总,5,1000|总计,5,1000",
        "type,count,hours|Bagger,1,1000|Bagger,4,1000|Bagger Ergebnis,5,1000|Gesamtergebnis,5,1000",
        "type,count,hours|loader,5,1000|of which: wheel loaders,4,1000",
        "type,count,hours|装载机,5,1000|其中：轮式装载机,4,1000",
        "type,owner,count,hours|loader,Total,1,1000|loader,Shell,4,1000",
        "type,count,hours|All terrain crane,1,1000|loader,1,1000|roller,3,1000",
        "type,region,count,hours|loader,All,1,1000|roller,All,4,1000",
    ],
)
def test_sums_in_any_column_count_once(take, text):
    assert_whole(take(text), 5)


def test_a_row_that_may_hold_the_others_is_named(take):
    result = take("type,region,count,hours|loader,N,1,1000|loader,Statewide,9,1000")
    assert "possible_sum_row" in codes(result)
    assert not result.totals["complete"].any()
    rows = "|".join(f"loader,{n},1000" for n in ("四川,600", "成都,310", "绵阳,170", "德阳,120"))
    assert "row_equals_the_rest" in codes(take(f"type,地区,count,hours|{rows}"))


@pytest.mark.parametrize(
    "text",
    [
        "type,hours,国二,国三|loader,1000,1,3",
        "type,hours,China II,China III,Total|loader,1000,1,3,4",
        "type,hours,count,Tier 2,Tier 3|loader,1000,4,1,3|roller,1000,0,,-",
        "type,hours,count,Tier 2 (%),Tier 3 (%)|loader,1000,4,25,75",
        "type,hours,count,国二,国三|loader,1000,4,0.25,0.75",
        "type,hours,Count Tier 2,Count Tier 3|loader,1000,1,3",
        "type,hours,Unknown,国三,国四|loader,1000,1,3,",
        "type,count Tier 2,hours Tier 2,count Tier 3,hours Tier 3|loader,2,500,6,500",
        "type,hours,保有量,,|,,国二,国三,合计|loader,1000,1,3,4|合计,,1,3,4",
        "type,hours,排放阶段,|,,II,III|loader,1000,1,3",
        "type,Tier 2,,Tier 3,|,count,hours,count,hours|loader,2,500,6,500",
        "单位：万台|type,hours,国二,国三|loader,1000,0.0001,0.0003",
        "type,hours,<37 kW,37-75 kW,>130 kW|loader,1000,1,2,4",
        "region,hours,Excavators,Loaders|North,1000,1,2|South,1000,4,",
        "type,fuel_t,国二,国三|loader,700,1,3",
        "type,Power (kW),count,hours|loader,75-130,7,1000",
        # Headings between the rows.
        "type,count,hours|国二,,|loader,1,1000|国三,,|loader,3,1000",
        "type,count,Betriebsstunden pro Jahr|Loaders,,|,3,1000|Rollers,,|,4,1000",
        # Headers over two rows.
        "Name,Type,Engine,,Activity,|,,Stage,Power (kW),Count,Hours|A,loader,国二,99,7,1000",
        "Type,Count,Hours,Engine,|,,,Stage,Maker|loader,3.5,1000,国三,Deutz",
        "Machine,,Fuel,|Name,Type,Type,Use (t)|A,loader,diesel,700|B,loader,electric,",
    ],
)
def test_columns_of_stages_and_headers_over_two_rows(take, text):
    assert_whole(take(text), 7)


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("Tier 0-1", "Tier 2,Tier 4"),
        ("国一及以前", "国二,国四"),
        ("Other", "Excavators,Loaders"),
        ("Unknown", "<37 kW,37-75 kW"),
    ],
)
def test_a_column_beside_those_of_stages_may_be_one_of_them(take, header, others):
    text = f"hours,{others},{header}|1000,1,2,4"
    result = take(text)
    assert "column_may_matter" in codes(result)
    assert not result.totals["complete"].any()
    assert_whole(take(text, columns={header: "ignore"}), 3)
    assert_whole(take(f"hours,Total,{others},{header}|1000,3,1,2,4"), 3)
    assert_whole(take(f"hours,County code,{others}|1000,6001,1,2"), 3)


def test_a_frame_with_two_levels_of_headers():
    headers = [("Type", "Unnamed: 0_level_1"), ("Activity", "Count"), ("Activity", "Hours")]
    fleet = pd.DataFrame([["loader", 7, 1000]], columns=pd.MultiIndex.from_tuples(headers))
    assert_whole(inventory(fleet, FACTORS), 7)


def test_stages_that_do_not_add_up_are_refused(take):
    with pytest.raises(InputError, match=r"row 3: .* do not add up to count"):
        take("type,hours,count,国二,国三|loader,1000,4,1,3|loader,1000,9,2,3")


@pytest.mark.parametrize(
    "text",
    [
        "Year,type,count,hours|2023,loader,4,1000|2022,loader,1,1000|2022,roller,2,1000",
        "年份,type,count,hours|2022年,loader,3,1000|2023年,loader,4,1000",
        "type,stage,hours,2022,2023|loader,国二,1000,3,4",
        "type,hours,Count 2022,Count 2023|loader,1000,3,4",
        "type,Fuel 2022 (t),Fuel 2023 (t)|loader,300,400",
        "type,hours,Population,|,,2022,2023|loader,1000,3,4",
        "type,count,hours|2022,,|loader,3,1000|2023,,|loader,4,1000",
        "year,id,type,hours|2022,A,loader,3000|2023,A,loader,4000",
    ],
)
def test_years_are_never_added(take, text):
    result = take(text)
    assert_whole(result, 3, 4)
    assert list(result.totals["year"]) == [2022, 2023]
    assert "repeated_id" not in codes(result)


def test_years_five_apart_are_not_model_years(take):
    rows = "|".join(f"{year},loader,100" for year in range(2010, 2030, 5))
    assert_whole(take(f"year,type,fuel_t|{rows}"), 1, 1, 1, 1)


def test_the_year_of_a_register_is_the_model_year(take):
    result = take("Serial,Model,Year,type,hours|1A,X,2009,loader,1000|2B,Y,2015,loader,1000")
    assert_whole(result, 2)
    assert list(result.rows["model_year"]) == [2009, 2015]


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"type,count,hours,{header}|loader,3,1000,柴油|loader,5,1000,{fuel}"
            for header, fuel in [("燃料类型", "汽油"), ("Fuel", "H2"), ("Drive", "CNG")]
        ),
        "type,count,hours|forklift,3,1000|LPG forklift,5,1000",
        "SCC,count,hours|2270003020,3,1000|2265003020,5,1000",
    ],
)
def test_other_fuels_take_no_diesel_factor(take, text):
    result = take(text)
    assert list(result.totals["tonnes_per_year"]) == [pytest.approx(3)]
    assert list(result.unmatched["row"]) == [3]
    assert not result.totals["complete"].any()


def test_electric_machines_emit_nothing_but_electric_generators_do(take):
    result = take(
        "type,count,hours|电动叉车,5,|Electric generator,3,1000|Dsl - Gas Compressors,1,1000"
    )
    assert_whole(result, 4)


def test_a_table_of_ones_own_may_cover_another_fuel(take):
    own = pd.DataFrame({"fuel_type": ["LPG"], "NOx (g/h)": [500]})
    result = take("type,count,hours,fuel|forklift,3,1000,D|forklift,4,1000,Propane", fallback=own)
    assert_whole(result, 5)


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Category", "EX"), ("Abgasnorm", "B"), ("Motor", "140 kW"), ("Status", "Scrapped")],
)
def test_an_unused_column_that_may_matter_keeps_totals_from_being_complete(take, header, cells):
    text = f"{header},count,hours|{cells},3,1000"
    assert not take(text).totals["complete"].any()
    assert_whole(take(text, columns={header: "ignore"}), 3)


@pytest.mark.parametrize(
    ("header", "cells", "matters"),
    [
        ("Period", "2022,2023", True),
        ("Purchase date", "2012-01-01,2013-05-01", False),
        ("Berichtsjahr", "2022,2023", True),
        ("Projection year", "2025,2030", True),
        ("Purchase year", "2012,2013", False),
        ("Gasoline (t)", "50,0", True),
        ("HVO (L)", "500,200", True),
        ("of which electric", "1,2", True),
        ("Electric?", "yes,no", True),
        ("Diesel price", "1.5,1.6", False),
        ("Electric output (kVA)", "60,80", False),
        ("Scenario", "Base,High", True),
        ("Utilisation (%)", "60,70", True),
        ("Model", "EC230 Electric,320", True),
        ("Owner", "General Electric,Acme", False),
    ],
)
def test_other_columns_that_could_change_the_total(take, header, cells, matters):
    rows = "|".join(f"loader,3,1000,{cell}" for cell in cells.split(","))
    assert take(f"type,count,hours,{header}|{rows}").totals["complete"].item() != matters


@pytest.mark.parametrize(
    "text",
    [
        "Period,type,fuel_t|2022,loader,200|2023,loader,300",
        "type,柴油消耗量（吨）,汽油消耗量（吨）|loader,100,50",
        "type,Engine,count,hours|forklift,Diesel,2,1000|forklift,Gas,3,1000|loader,Gas,3,1000",
    ],
)
def test_years_and_fuels_under_other_headers_give_no_complete_total(take, text):
    assert not take(text).totals["complete"].any()


def test_columns_and_types_can_be_mapped(take):
    own = pd.DataFrame({"type": ["excavator"], "NOx (g/kWh)": [10]})
    text = "Art,Stk,PSZ,Std,Last|EX,2,100,1000,0.5"
    columns = {"Art": "type", "Stk": "count", "PSZ": "rated_power_kw", "Std": "hours"}
    result = take(text, own, columns=columns | {"load_factor": "Last"}, types={"ex": "excavator"})
    assert_whole(result, 1)
    with pytest.raises(InputError, match="Did you mean 'count'"):
        take(text, columns={"Stk": "cuont"})


def test_all_bad_rows_are_listed_at_once_or_left_out(take):
    text = (
        "type,count,hours|loader,x,1000|loader,1,|loader,3,1000|loader,-1,1000|#REF!,1,1|loader,1,"
    )
    with pytest.raises(InputError) as refusal:
        take(text)
    for part in ("row 2: count 'x'", "rows 3, 7: no hours", "row 5: count is -1", "row 6: type"):
        assert part in str(refusal.value)
    result = take(text, skip_bad_rows=True)
    assert list(result.totals["tonnes_per_year"]) == [pytest.approx(3)]
    assert list(result.unmatched["row"]) == [2, 3, 5, 6, 7]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("type,power_kw,count,fuel_t|loader,140,1,400", "impossible_fuel"),
        ("type,power_band,count,fuel_t|loader,<37,2,400", "impossible_fuel"),
        ("type,power_kw,count,fuel_t|loader,140,1,250", None),
        ("type,count,hours|loader,1,7200", "hours_like_a_meter"),
        ("type,count,hours|generator,1,7200", None),
        ("age,hours|1,700|2,1500|3,2100|5,3800", "hours_like_a_meter"),
        ("Serial no,type,hours|a1,loader,100|B,loader,100|A1,loader,200", "repeated_id"),
        ("name,type,hours|A,loader,100|B,loader,100|A,loader,100", "repeated_id"),
        ("name,type,hours|Site A,loader,100|Site A,roller,100", None),
        ("id,type,hours|7,loader,100|7,roller,100", "one_id_two_machines"),
    ],
)  # fmt: skip
def test_implausible_figures_are_warned_of(take, text, code):
    assert codes(take(text)) - {"fleet_columns_not_used"} == {code} - {None}


def test_an_hour_meter_is_never_a_year(take):
    with pytest.raises(InputError, match="hour meter"):
        take("type,Hour meter|loader,3200")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        *(
            ("20 t crawler excavator", "excavator"),
            ("轮式装载机", "loader"),
            ("Genset", "generator"),
        ),
        *(("Tractors/Loaders/Backhoes", "backhoe"), ("Crawler tractor", "bulldozer")),
        *(("Excavator with crane", "excavator"), ("Non-road crane", "crane")),
        *(("Loaders and dozers", "loaders and dozers"), ("non-excavator", "non-excavator")),
    ],
)
def test_types_with_qualifiers(text, kind):
    assert usual_type(text) == kind


@pytest.mark.parametrize(
    ("text", "region", "stage"),
    [
        *(
            ("T4F", None, "us-4"),
            ("Tier 4A", None, "us-4i"),
            ("3", "us", "us-3"),
            ("3", None, None),
        ),
        *(("Ⅳ", "china", "china-4"), ("Stage IV", "china", "china-4"), ("Stage II", "us", "eu-2")),
        *(("Uncontrolled", "us", "us-0"), ("Stufe IIIB", None, "eu-3b"), ("0.4", "us", None)),
    ],
)
def test_stages_take_the_region_of_their_column(text, region, stage):
    assert parse_stage(text, region) == stage


def test_rows_are_named_in_stretches():
    assert named_rows([9, 2, 3, 4, 5, 6, 20, 21, 30], 2) == "rows 2-6, 9 and 3 more"


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.text("0123-<≥+ .kwhp万台(tier国countfuel)", max_size=16))
def test_no_text_breaks_a_parser(text):
    for parse in (number_header, text_header, label_in, usual_fuel, usual_type, parse_stage):
        parse(text)
    low, high = power_range(text) or (0, 1)
    assert 0 <= low < high
