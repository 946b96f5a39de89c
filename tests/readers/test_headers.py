"""Headers, units, and values that contradict them."""

import numpy as np
import pytest
from support import EXAMPLE_ENGINE, EXAMPLE_GASES, EXAMPLE_SETTINGS, factor_values

import pems
from pems.model.errors import InputError
from pems.vocabulary.headers import understand

WAVE = np.sin(np.arange(120) / 9) / 2 + 0.5


def csv(**columns):
    return table(columns)


def table(columns):
    values = [np.broadcast_to(column, WAVE.shape) for column in columns.values()]
    rows = (",".join(map(str, (n, *row))) for n, row in enumerate(zip(*values, strict=True)))
    return "\n".join([",".join(["time", *columns]), *rows]) + "\n"


# Expected values use the conversion factors of NIST Special Publication 811.
@pytest.mark.parametrize(
    ("header", "written", "channel", "expected"),
    [
        ("CO₂（ppm）", 75_000, "co2_pct", 7.5),
        ("二氧化碳浓度/%", 7.5, "co2_pct", 7.5),
        ("CO2 vol%", 7.5, "co2_pct", 7.5),
        ("CO(10^-2)", 0.03, "co_pct", 0.03),
        ("HC（×10⁻⁶）", 20, "hc_ppm", 20),
        ("co_ppm", 300, "co_pct", 0.03),
        ("NOX PPM", 620, "nox_ppm", 620),
        ("O2 dry [%]", 10, "o2_pct", 10),
        ("Engine RPM(rpm)", 900, "rpm", 900),
        ("Engine RPM", 900, "rpm", 900),
        ("Speed [1/min]", 900, "rpm", 900),
        ("Speed (OBD)(mph)", 10, "speed_kmh", 16.09344),
        ("Intake manifold absolute pressure (kPa)", 180, "map_kpa", 180),
        ("MAP [bar]", 1.8, "map_kpa", 180),
        ("Intake Manifold Pressure(psia)", 20, "map_kpa", 137.89514),
        ("Barometric pressure (inHg)", 29, "barometric_kpa", 98.20528),
        ("Intake Air Temperature(°F)", 122, "intake_temp_c", 50),
        ("IAT (deg C)", 50, "intake_temp_c", 50),
        ("排气温度【K】", 573.15, "exhaust_temp_c", 300),
        ("Mass air flow rate (lb/min)", 1, "air_g_per_s", 7.559873),
        ("Exhaust flow (kg/hr)", 360, "exhaust_flow_g_per_s", 100),
        ("exhaust_flow [m³/min]", 6, "exhaust_flow_l_per_s", 100),
        ("Fuel rate (gal/h)", 1, "fuel_l_per_h", 3.785412),
        ("fuel_kg_per_h", 3.6, "fuel_g_per_s", 1),
        ("PM2.5 [mg/s]", 2, "pm_g_per_s", 0.002),
    ],
)
def test_header_and_unit(header, written, channel, expected):
    meaning = understand(header)
    assert meaning.channel == channel
    assert written * meaning.scale + meaning.offset == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "header",
    ["NOx[g/gal]", "CO2 (g/km)", "Norm. MAP", "No.", "Speed", "Fuel (%)", "Torque (%)", "O2 (V)",
     "Oil temp (C)", "Min temp", "PM", "CO2 mass", "nox_g_per_kwh", "T (°C)"],
)  # fmt: skip
def test_other_quantities_are_not_mistaken(header):
    assert understand(header) is None


@pytest.mark.parametrize(
    ("header", "basis"),
    [("THC [ppmC]", "carbon"), ("HC ppmC3", "propane"), ("HC (ppm C6)", "hexane")],
)
def test_header_gives_the_hc_basis(read, header, basis):
    assert read(table({header: 20})).streams[0].settings.hc_basis == basis


@pytest.mark.parametrize(
    "header", ["Boost (kPa)", "MAP (kPa gauge)", "MAP [kPag]", "进气压力(表压)(kPa)"]
)
def test_gauge_pressure_gets_the_barometer(read, header):
    run = read(table({header: 80 * WAVE}), site={"barometric_kpa": 95.6})
    np.testing.assert_allclose(run.streams[0].channels["map_kpa"], 80 * WAVE + 95.6)


def test_a_missing_unit_is_inferred_and_shown(read):
    run = read(csv(CO=200 + 100 * WAVE, CO2=5 + WAVE, NO=np.arange(120)))
    assert list(run.streams[0].channels) == ["co_pct", "co2_pct"]
    np.testing.assert_allclose(run.streams[0].channels["co_pct"], 0.02 + 0.01 * WAVE)
    assert run.notes.assumptions == ["CO is CO in ppm", "CO2 is CO2 in %"]


def test_of_rival_columns_the_choice_is_told(read):
    text = table({"CO2 (%)": np.nan, "CO2": 3, "CO2 (ppm)": 40_000})
    run = read(text)
    assert run.streams[0].channels["co2_pct"][0] == 4
    assert "CO2 was not used, as CO2 (ppm) states its unit" in run.notes.remarks[0]
    assert read(text, {"columns": {"CO2": "co2_pct"}}).streams[0].channels["co2_pct"][0] == 3


@pytest.mark.parametrize(
    ("header", "values", "target"),
    [
        ("CO2 (%)", 75_000, "co2 [ppm]"),
        ("CO2 (%)", 0.02 + 0.07 * WAVE, "co2 [mol/mol]"),
        ("CO2 (ppm)", 2 + 7 * WAVE, "co2 [%]"),
        ("CO (%)", 5 + 300 * WAVE, "co [ppm]"),
        ("MAP (kPa)", 80 * WAVE, "map [kPa gauge]"),
        ("MAP (kPa)", 1 + WAVE, "map [bar]"),
        ("MAP (kPa)", 1000 + 900 * WAVE, "map [hPa]"),
        ("IAT (°C)", 300 + 20 * WAVE, "intake_temp [K]"),
    ],
)
def test_contradiction_is_refused_and_its_remedy_works(read, header, values, target):
    text = table({header: values})
    with pytest.raises(InputError) as error:
        read(text)
    assert f'columns = {{ "{header}" = "{target}" }}' in str(error.value)
    assert not read(text, {"columns": {header: target}}).notes.warnings


def test_pressure_that_is_often_zero_is_doubted(read):
    run = read(csv(map_kpa=np.where(WAVE < 0.5, 0, 60 + 50 * WAVE)))
    assert "map [kPa gauge]" in run.notes.warnings[0]


def test_fahrenheit_as_celsius_is_doubted(read):
    text = csv(intake_temp_c=90 + 30 * WAVE)
    assert "may be in °F" in read(text).notes.warnings[0]
    assert not read(text, {"columns": {"intake_temp_c": "intake_temp [°C]"}}).notes.warnings


def test_a_code_within_the_range_is_removed(read):
    run = read(table({"Exhaust flow (kg/h)": np.where(WAVE > 0.9, 13107, 400 + WAVE)}))
    assert np.nanmax(run.streams[0].channels["exhaust_flow_g_per_s"]) < 112
    assert "not available" in run.notes.warnings[0]


def test_speed_at_twice_the_rated_speed(folder):
    settings = EXAMPLE_SETTINGS | {"machine": EXAMPLE_SETTINGS["machine"] | {"rated_rpm": 2100}}
    clean = pems.process(folder({"a.csv": csv(**EXAMPLE_ENGINE, **EXAMPLE_GASES)}, **settings))
    doubled = {"a.csv": csv(**EXAMPLE_ENGINE | {"rpm": 4000}, **EXAMPLE_GASES)}
    with pytest.raises(InputError, match=r"1\.9 times rated_rpm.*rpm_factor = 0\.5"):
        pems.process(folder(doubled, **settings))
    assert any("4000 rpm" in w for w in pems.process(folder(doubled, **EXAMPLE_SETTINGS)).warnings)
    mended = pems.process(folder(doubled, {"rpm_factor": 0.5}, **settings))
    assert factor_values(mended) == factor_values(clean)


@pytest.mark.parametrize(("o2_pct", "doubted"), [(10.5, False), (20.9, True), (5, True)])
def test_oxygen_is_checked_against_co2(folder, o2_pct, doubted):
    result = pems.process(folder({"a.csv": csv(**EXAMPLE_GASES | {"o2_pct": o2_pct})}))
    assert any("where the CO2 implies" in warning for warning in result.warnings) == doubted


@pytest.mark.parametrize(
    ("header", "channel"),
    [
        ("CAN 1.EEC1.EngineSpeed", "rpm"),
        ("LFE1/EngineFuelRate", "fuel_l_per_h"),
        ("can1_lfe1_enginefuelrate", "fuel_l_per_h"),
        ("183 - Engine Fuel Rate (L/h)", "fuel_l_per_h"),
        ("CAN1.DataFrame.ID=0xCF00400 EEC1.EngineSpeed", "rpm"),
        ("LFE: Engine Fuel Rate [L/h]", "fuel_l_per_h"),
        ("Target: Engine speed", None),
        ("\u0421\u041e2, %", "co2_pct"),  # in Cyrillic letters
        ("\u0421\u041e, %", "co_pct"),
        ("질소산화물(ppm)", "nox_ppm"),
        ("Kraftstoffverbrauch [l/h]", "fuel_l_per_h"),
        ("Air flow (lbs/min)", "air_g_per_s"),
        ("NOx (vppm)", "nox_ppm"),
        ("NH3 slip (ppm)", "nh3_ppm"),
        ("No.1", None),
        ("Intake O2 (%)", None),  # in the manifold, with recirculated exhaust
        ("SCR intake O2 (%)", "o2_in_pct"),
        ("NOx sensor in ppm", None),
    ],
)
def test_headers_of_other_recorders(header, channel):
    meaning = understand(header)
    assert (meaning and meaning.channel) == channel
