import json
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run_command

from pems.api.aircraft import engine
from pems.standards.aircraft import formulas
from pems.standards.aircraft.lto import QUANTITIES, coefficient
from pems.tables.table import read_table

# The Trent 768 of the ICAO databank, UID 01P14RR101.
TRENT = """mode,fuel_kg_per_s,nox_g_per_kg
take-off,2.907,32.01
climb,2.375,24.9
approach,0.781,10.12
idle,0.259,4.46
"""
RATING = {"thrust_kn": 304.2, "pressure_ratio": 34.48}
CLEAN = "mode,fuel_kg_per_s,nox_g_per_kg,hc_g_per_kg,co_g_per_kg,smoke_number\n" + "".join(
    f"{line},0.1,{co},2\n" for line, co in zip(TRENT.splitlines()[1:], (1, 1, 2, 9), strict=True)
)
# Rows whose published percentage does not follow from their own level and rating.
EXCEPTIONS = {
    "smoke": "13AA008 18HN010 01P18HN013 8PW086 8PW087 8PW088 8RR043",
    "hc": "6AL004",
    "nox_original": "13AL027 9GE121 11HN003 11HN005 01P11HN012 01P22PW176",
    "nox_caep2": "01P22PW176",
    "nox_caep4": "8CM054 01P08CM104 3CM033 6GE096 13GE157 11PJ002 01P11PJ004 01P22PW176 1PW052",
    "nox_caep6": "1AS001 13AA008 11GE141 01P22PW176",
    "nox_caep8": "1AS001 11HN002 01P22PW176",
}


@pytest.fixture
def table(tmp_path):
    def write(text=TRENT):
        (tmp_path / "modes.csv").write_text(text, encoding="utf-8")
        return tmp_path / "modes.csv"

    return write


@pytest.fixture(scope="module")
def workbook(measured):
    return measured / "icao-engine-databank.xlsx"


@pytest.fixture(scope="module")
def databank(workbook):
    return engine(workbook)


def by_key(result, field):
    return {row["key"]: row[field] for row in result.summary["limits"]}


def test_trent_768_from_its_modes(table):
    result = engine(table(), engines_tested=3, **RATING)
    nox = result.summary["levels"]["nox"]
    assert result.summary["lto_fuel_kg"] == pytest.approx(1027, abs=0.5)
    assert nox["lto_total"] == pytest.approx(15414, abs=1)
    assert nox["characteristic"] == pytest.approx(53.7, abs=0.05)
    shares = [by_key(result, "pct_of_limit")[f"nox_caep{n}"] for n in (4, 6, 8)]
    assert shares == pytest.approx([70.7, 79.0, 90.8], abs=0.06)
    assert "draft" in result.summary["standard"]


def test_databank_percentages_within_a_point(databank):
    summary = databank.summary
    assert len(summary["engines"]) == 815
    assert {(row["key"], row["uid"]) for row in summary["disagreements"]} == {
        (key, uid) for key, uids in EXCEPTIONS.items() for uid in uids.split()
    }
    compared = [row["published"] for row in summary["standards"]]
    assert compared == [802, 811, 811, 810, 810, 810, 810, 810, 196, 196, 186, 196, 186]


def test_databank_lto_totals_match_its_own(databank, workbook):
    sheet = read_table(workbook, sheet="nvPM Emissions", expect=["UID No", "Manufacturer"])
    totals = sheet.numbers(sheet.require("nvPM LTO Total Mass (mg)"))
    ours = databank.table.set_index("uid").loc[sheet.texts(0), "nvpm_mass_lto_mg"]
    assert (ours / totals).median() == pytest.approx(1, abs=1e-4)


def test_one_entry_of_the_databank(workbook):
    result = engine(workbook, uid="01p14rr101")
    shares = by_key(result, "pct_of_limit")
    assert shares["nvpm_concentration"] == pytest.approx(11.959, abs=0.001)
    assert shares["nvpm_mass_new_type"] == pytest.approx(96.91, abs=0.005)
    assert result.summary["levels"]["nvpm_mass"]["recomputed"] == pytest.approx(207.393, abs=0.001)
    assert result.summary["verdict"] == "pass"


GASES = {"smoke", "hc", "co"}
IN_PRODUCTION = {"nvpm_mass_in_production", "nvpm_number_in_production"}
NEW_TYPE = {"nvpm_mass_new_type", "nvpm_number_new_type"}
LATER = GASES | IN_PRODUCTION | {"nvpm_concentration"}


@pytest.mark.parametrize(
    ("built", "first_built", "applied", "expected", "gap"),
    [
        ("2002-04-18", "1995-01-01", "1990-01-01", {"smoke"}, False),
        ("2002-04-19", "1995-01-01", "1990-01-01", GASES | {"nox_caep2"}, False),
        ("2023-01-01", "1995-01-01", "1990-01-01", GASES | IN_PRODUCTION | {"nox_caep2"}, False),
        ("2024-01-01", "1995-01-01", "1990-01-01", LATER, True),
        ("2025-01-01", "2024-01-01", "2022-12-31", LATER | {"nox_caep8"}, False),
        ("2025-01-01", "2023-06-01", "2023-01-01", LATER | NEW_TYPE | {"nox_caep8"}, False),
    ],
)
def test_limits_by_date(built, first_built, applied, expected, gap):
    result = engine(
        built=built, first_built=first_built, applied=applied, effective="2024-01-01", **RATING
    )
    applies = by_key(result, "applies")
    assert {key for key in applies if applies[key] is not False} == expected
    assert None not in applies.values()
    assert result.summary["nox_gap"] is gap
    assert gap == any("names no NOx limit" in reason for reason in result.summary["reasons"])


@pytest.mark.parametrize(("thrust_kn", "count"), [(26.6, 1), (26.7, 5), (26.8, 10)])
def test_limits_by_thrust(thrust_kn, count):
    applies = by_key(engine(thrust_kn=thrust_kn, pressure_ratio=20), "applies")
    assert sum(answer is not False for answer in applies.values()) == count


def test_verdicts(table):
    old = {"built": "2010-01-01", "applied": "1990-01-01", "effective": "2024-01-01", **RATING}
    assert engine(table(CLEAN), **old).summary["verdict"] == "pass"
    assert engine(table(CLEAN), hydrogen_pct=14.4, **old).summary["verdict"] == "invalid"
    assert engine(table(TRENT), **old).summary["verdict"] == "incomplete"
    dirty = table(CLEAN.replace("4.46", "60"))
    assert engine(dirty, **old).summary["reasons"] == ["Over the limit: NOx CAEP/2."]
    assert engine(dirty, **RATING).summary["verdict"] == "incomplete"


def test_supersonic_and_turboprop_by_hand(table):
    rows = "".join(f"{mode},1,1,10\n" for mode in ("T/O", "Climb out", "Approach", "Taxi"))
    rows = "Mode,Fuel flow (kg/s),NOx EI (g/kg),SN\n" + rows
    fast = engine(
        table(rows + "descent,1,1,10\n"),
        engine_class="supersonic",
        thrust_kn=100,
        pressure_ratio=10,
    )
    assert fast.summary["lto_fuel_kg"] == pytest.approx(32.7 * 60)
    assert by_key(fast, "limit") == pytest.approx(
        {"smoke": 23.67, "hc": 60.81, "co": 424.63, "nox": 60.2}, abs=0.005
    )
    rows += "other,,,50\n"
    prop = engine(table(rows), engine_class="turboprop", power_kw=1000, built="2010-01-01")
    assert prop.summary["levels"]["nox"]["lto_total"] == pytest.approx(33.5 * 60)
    assert by_key(prop, "limit") == {"smoke": pytest.approx(58.59, abs=0.005)}
    assert prop.summary["verdict"] == "fail"  # 50 / 0.7769
    assert engine(engine_class="turboprop", power_kw=999).summary["verdict"] == "not applicable"


def test_each_engine_weighs_the_same_however_often_it_is_tested(table):
    rows = [
        f"{serial},{test},{mode},{smoke}\n"
        for serial, test, smoke in (("A", 1, 2), ("A", 2, 4), ("B", 1, 9))
        for mode in ("take-off", "climb", "approach", "idle")
    ]
    smoke = engine(table("engine,test,mode,smoke_number\n" + "".join(rows)), **RATING)
    assert smoke.summary["levels"]["smoke"]["characteristic"] == pytest.approx(6 / 0.8527)


def test_a_recalled_coefficient_is_flagged_and_can_be_replaced(table):
    arguments = ["aircraft", "engine", table(), "--thrust-kn", 304.2, "--pressure-ratio", 34.48]
    arguments += ["--engines-tested", 4]
    assert "Rests on figures unverified" in run_command(*arguments).stdout
    own = json.loads(run_command(*arguments, "--coefficient", "NOx=1", "--json").stdout)
    assert not own["unverified"]
    assert own["levels"]["nox"]["characteristic"] == pytest.approx(50.66, abs=0.01)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_the_coefficient_table_follows_its_formula(quantity):
    for engines in range(3, 12):
        expected = 1 - QUANTITIES[quantity].spread / engines**0.5
        assert coefficient(quantity, engines) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TRENT.replace("idle,0.259,4.46\n", ""), [], "has no idle"),
        (TRENT.replace("4.46", ""), [], "row 5: idle has no NOx index"),
        (TRENT.replace("climb", "cruise"), [], "row 3"),
        (TRENT.replace("2.907", "10465"), [], "impossibly high"),
        (TRENT.replace("per_s", "per_h"), [], "row 2: no engine of 304 kN"),
        (TRENT + "idle,0.3,4\n", [], "second time"),
        (TRENT, ["--built", "01/02/2024"], "year first"),
        (TRENT, ["--thrust-kn", "304200"], "outside"),
        (TRENT, ["--uid", "1AS001"], "workbook"),
    ],
)
def test_bad_input_is_explained(table, text, options, message):
    rating = ["--thrust-kn", 304, "--pressure-ratio", 34]
    done = run_command("aircraft", "engine", table(text), *rating, *options)
    assert done.exit_code == 2
    assert message in done.stderr


@given(st.floats(26.7, 600), st.floats(10, 120))
def test_each_nox_standard_is_at_least_as_strict_as_the_last(thrust_kn, ratio):
    names = ("original", "caep2", "caep4", "caep6", "caep8")
    limits = [formulas.subsonic_nox(name, thrust_kn, ratio) for name in names]
    assert all(later <= earlier * 1.005 for earlier, later in pairwise(limits))


def test_a_peak_over_fewer_than_all_modes_is_warned_of(table):
    result = engine(table(CLEAN.replace("32.01,0.1,1,2", "32.01,0.1,1,")), **RATING)
    assert "Smoke is empty in some modes" in result.warnings[0]


def test_an_application_comes_before_production(table):
    old = engine(table(CLEAN), built="2010-01-01", effective="2024-01-01", **RATING)
    assert old.summary["verdict"] == "pass"
    new = engine(table(CLEAN.replace("4.46", "60")), applied="2024-01-01", **RATING)
    assert new.summary["reasons"] == ["Over the limit: NOx CAEP/8."]


def test_a_test_fuel_is_not_ignored_for_a_whole_databank(table):
    bank = table("UID No,Rated Thrust (kN),Pressure Ratio,SN Characteristic\n1XX001,120,28,7\n")
    assert run_command("aircraft", "engine", bank).exit_code == 0
    assert "--uid" in run_command("aircraft", "engine", bank, "--hydrogen-pct", 15).stderr
