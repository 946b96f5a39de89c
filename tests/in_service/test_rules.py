"""Each rule from a run to its verdict, on planted data."""

import json
import shutil
from dataclasses import replace

import msgspec
import numpy as np
import pandas as pd
import pytest
from support import ROOT, START_S, run_command

import pems
from pems.analysis.pipeline import analyse
from pems.config.settings import merge_settings
from pems.simulate.stage_v import stage_v_run
from pems.standards.in_service.instruments import rates_before_drift_correction

EXAMPLE = ROOT / "examples" / "in-service" / "simulated-loader"
EU, CHINA, NTE, BINS = "eu-2017-655", "hj-1014", "us-nte", "us-two-bin"
STANDARDS = {EU: "eu-5", CHINA: "china-4", NTE: "us-4", BINS: "us-4"}
ZONE = {"max_torque_nm": 600, "low_speed_rpm": 1000, "high_speed_rpm": 2200}
SETTINGS = {
    "machine": {"rated_power_kw": 100},
    "site": {"barometric_kpa": 101.3, "ambient_temp_c": 25, "relative_humidity_pct": 45},
    "cleaning": {"frozen": False},
    "in_service": {"reference_work_kwh": 10, "reference_co2_g": 7200, "nox_aftertreatment": True}
    | ZONE,
}


def machine(seconds=3600, *, power_kw=None, start_s=START_S, **channels):
    """720 g of CO2, 0.5 g of NOx and 1 g of CO a kWh, at 60 kW on average."""
    time_s = np.arange(seconds)
    if power_kw is None:
        power_kw = 60 + 20 * np.sin(2 * np.pi * time_s / 60)
    kwh = np.asarray(power_kw) / 3600
    columns = {
        "time": pd.to_datetime(start_s + time_s, unit="s", utc=True),
        "rpm": 1800.0,
        "power_kw": power_kw,
        "co2_g_per_s": 720 * kwh,
        "nox_g_per_s": 0.5 * kwh,
        "co_g_per_s": kwh,
        "hc_g_per_s": 0.019 * kwh,
        "fuel_g_per_s": 227 * kwh,
        "coolant_temp_c": 85.0,
        "exhaust_temp_c": 300.0,
        "regenerating": 0.0,
    } | channels
    return pd.DataFrame({name: v for name, v in columns.items() if v is not None})


def evaluate(frame, rule=EU, **settings):
    given = merge_settings(SETTINGS, {"machine": {"standard": STANDARDS[rule]}})
    given["in_service"]["hc_by_fid"] = True
    return pems.in_service(frame, rule=rule, settings=merge_settings(given, settings))


def broken(result):
    return {c["code"] for c in result.summary["conditions"] if c["status"] == "not met"}


def during(start, stop, inside, outside, seconds=3600):
    return np.where((np.arange(seconds) >= start) & (np.arange(seconds) < stop), inside, outside)


def without(frame, *spans):
    for start, stop in spans:
        frame.loc[start : stop - 1, "nox_g_per_s"] = np.nan
    return frame


def eight_seconds(rule, max_power_kw):
    frame = machine(
        8,
        power_kw=np.array([36, 36, 18, 18, 18, 18, 72, 36.0]),
        co2_g_per_s=[7, 7, 4, 4, 4, 4, 14, 7.0],
        nox_g_per_s=np.array([20, 20, 30, 30, 30, 30, 40, 20]) / 1000,
    )
    own = {"reference_work_kwh": 0.02, "reference_co2_g": 14, "max_power_kw": max_power_kw}
    return evaluate(frame, rule, in_service=own, limits={"nox_g_per_kwh": 2})


def test_windows_worked_by_hand():
    result = eight_seconds(EU, 120)
    work, co2 = (
        result.windows.query(f"method == '{m}' and data == 'working'") for m in ("work", "co2")
    )
    assert list(work.duration_s) == list(co2.duration_s) == [2, 3, 4, 4, 3, 2, 1]
    assert list(work.power_pct * 1.2) == pytest.approx([36, 24, 18, 31.5, 36, 45, 72])
    assert list(work.NOx_cf) == pytest.approx([1, 2, 3, 1.857, 1.667, 1.4, 1], abs=5e-4)
    assert list(co2.NOx_cf) == pytest.approx([1, 1.867, 2.625, 1.75, 1.591, 1.361, 1], abs=5e-4)
    assert list(np.flatnonzero(work.valid)) == [0, 3, 4, 5, 6]
    assert list(np.flatnonzero(co2.valid)) == [0, 1, 4, 5, 6]
    factors = result.summary["methods"]["work"]["conformity_factors"]["NOx"]
    assert factors == pytest.approx({"min": 1, "max": 13 / 7, "p90": 13 / 7})
    assert result.summary["methods"]["work"]["all_data"]["conformity_factors"]["NOx"]["max"] == (
        pytest.approx(3)
    )
    for max_power_kw, threshold_pct in ((200, 17), (300, 11)):
        work = eight_seconds(EU, max_power_kw).summary["methods"]["work"]
        assert work["threshold_pct"] == threshold_pct


def test_the_chinese_windows_worked_by_hand():
    assert broken(eight_seconds(CHINA, 300)) == {"valid_work_windows", "length"}
    for max_power_kw, within_pct, outcome in ((120, 100, "pass"), (80, 600 / 7, "fail")):
        result = eight_seconds(CHINA, max_power_kw)
        assert result.summary["methods"]["work"]["within_pct"]["NOx"] == pytest.approx(within_pct)
        assert result._evaluation.outcome == outcome
        assert result.verdict == "void"  # eight seconds are too short a test
    assert result.summary["cumulative"]["g_per_kwh"]["NOx"] == pytest.approx(3.143, abs=5e-4)


@pytest.mark.parametrize(("rule", "verdict"), [(EU, "monitored"), (CHINA, "pass"), (NTE, "pass")])
def test_a_sound_test_breaks_no_condition(rule, verdict):
    result = evaluate(machine(), rule)
    assert (result.verdict, broken(result)) == (verdict, set())
    assert result.summary["indicative"] == (rule == NTE)  # it lacks PM


NOISE = np.random.default_rng(0).uniform(0.6, 1.4, 3600)
LIGHT = np.resize(np.repeat([12.0, 3.0], [20, 100]), 48_000)
DAY_S = 86_400


@pytest.mark.parametrize(
    ("rule", "code", "frame", "settings"),
    [
        (EU, "ambient_pressure", machine(), {"site": {"barometric_kpa": 82.4}}),
        (EU, "ambient_temperature", machine(), {"in_service": {"end_ambient_temp_c": -7.3}}),
        (
            EU,
            "ambient_temperature",
            machine(),
            {"site": {"barometric_kpa": 85, "ambient_temp_c": 31}},
        ),
        (EU, "ambient_temperature", machine(ambient_temp_c=during(0, 37, 38, 37.8)), {}),
        (
            EU,
            "ambient",
            machine(
                ambient_temp_c=during(0, 30, -8, -7), barometric_kpa=during(40, 70, 82.4, 82.6)
            ),
            {},
        ),
        (EU, "lost_stretch", without(machine(), (100, 131)), {}),
        (EU, "lost_share", without(machine(), *((s, s + 2) for s in range(50, 1900, 50))), {}),
        (EU, "fuel_r2", machine(fuel_g_per_s=machine().fuel_g_per_s * NOISE), {}),
        (EU, "length", machine(2940), {}),
        (EU, "sequence_length", [machine(), machine(540, start_s=START_S + DAY_S)], {}),
        (EU, "sequence_span", [machine(1800), machine(1860, start_s=START_S + 3 * DAY_S)], {}),
        (
            EU,
            "sequence_count",
            [machine(900 + n, start_s=START_S + 5000 * n) for n in range(4)],
            {},
        ),
        (CHINA, "ambient_temperature", machine(), {"site": {"ambient_temp_c": 38.5}}),
        (CHINA, "ambient_temperature", machine(), {"site": {"ambient_temp_c": -10.5}}),
        (CHINA, "altitude", machine(), {"in_service": {"altitude_m": 1701}}),
        (CHINA, "altitude", machine(), {"site": {"barometric_kpa": 82}}),
        (CHINA, "regeneration", machine(regenerating=during(100, 400, 1, 0)), {}),
        (CHINA, "fuel_r2", machine(fuel_g_per_s=machine().fuel_g_per_s * NOISE), {}),
        (CHINA, "length", machine(2940), {}),
        (CHINA, "valid_work_windows", machine(7300, power_kw=np.full(7300, 15.0)), {}),
        (NTE, "events_nox", machine(exhaust_temp_c=249.0), {}),
    ],
)
def test_each_condition_voids_a_test_by_itself(rule, code, frame, settings):
    result = evaluate(frame, rule, **settings)
    assert (result.verdict, broken(result) - {"fuel_slope"}) == ("void", {code})


@pytest.mark.parametrize(("end_c", "status"), [(45, "not met"), (25, "not checkable")])
def test_weather_read_only_at_the_end_still_counts(end_c, status):
    given = {"site": {"ambient_temp_c": None}, "in_service": {"end_ambient_temp_c": end_c}}
    found = {c["code"]: c["status"] for c in evaluate(machine(), **given).summary["conditions"]}
    assert found["ambient_temperature"] == status


def test_too_light_a_load_has_too_few_valid_windows():
    result = evaluate(machine(len(LIGHT), power_kw=LIGHT))
    assert (result.verdict, broken(result)) == ("void", {"valid_work_windows", "valid_co2_windows"})
    assert result.summary["methods"]["work"]["threshold_pct"] == 10


def test_conditions_that_are_just_met_drop_their_seconds():
    frame = without(machine(ambient_temp_c=during(0, 36, 38, 37.8)), (100, 130), (200, 203))
    result = evaluate(frame)
    assert result.verdict == "monitored"
    assert (result.summary["seconds"]["ambient"], result.summary["seconds"]["no signal"]) == (
        36,
        33,
    )


def test_a_late_first_reading_is_lost_signal_beyond_the_longest_cold_start():
    warming = evaluate(without(machine(6000), (0, 300)))
    found = {c["code"]: c["found"] for c in warming.summary["conditions"]}
    assert (warming.verdict, found["lost_share"]) == ("monitored", "0.00 % after the first 300 s")
    late = evaluate(without(machine(6000), (0, 2400)))
    lost = {c["code"]: c["value"] for c in late.summary["conditions"]}
    assert (late.verdict, lost["lost_stretch"], lost["lost_share"]) == ("void", 1200, 25)


@pytest.mark.parametrize(
    ("rule", "frame", "own", "reason"),
    [
        (CHINA, without(machine(7200), (3600, 7200)), {}, "A signal ends"),
        (CHINA, machine(), {"reference_work_kwh": 1, "reference_co2_g": 720}, "reference work"),
        (NTE, machine(regenerating=during(100, 400, 1, 0)), {}, "regenerates for 300 s"),
        (CHINA, machine(), {"max_power_kw": 134}, "134 kW, does not fit"),  # the figure in hp
    ],
)
def test_a_pass_on_doubtful_data_is_indicative(rule, frame, own, reason):
    result = evaluate(frame, rule, in_service=own)
    assert result.verdict == "pass"
    assert any(reason in one for one in result.summary["indicative_reasons"])


def loader(folder, days=0, **changes):
    """A copy of the example on a later day, with a function applied to each column named."""
    shutil.copytree(EXAMPLE, folder)
    for path in folder.glob("*.csv"):
        table = pd.read_csv(path, parse_dates=["time"])
        table["time"] += pd.Timedelta(days=days)
        changed = {name: change(table[name]) for name, change in changes.items() if name in table}
        table.assign(**changed).to_csv(path, index=False)
    return folder


@pytest.mark.parametrize(
    ("rule", "changes", "reason"),
    [
        (CHINA, {"torque_nm": lambda net: net + 90}, "power is in doubt"),
        (NTE, {"exhaust_flow_g_per_s": lambda true: 0.75 * true}, "rates are in doubt"),
        (CHINA, {"nox_ppm": lambda true: (true.index % 7 - 3) / 10}, "rates are in doubt"),
    ],
)
def test_a_pass_on_readings_that_a_warning_doubts_is_indicative(tmp_path, rule, changes, reason):
    result = pems.in_service(loader(tmp_path / "run", **changes), rule=rule)
    assert result.verdict == "pass"
    assert any(reason in one for one in result.summary["indicative_reasons"])


def test_messages_are_true_of_an_evaluation():
    frame = machine(regenerating=during(100, 400, 1, 0))
    settings = {key: SETTINGS[key] for key in ("cleaning", "in_service")}
    settings["machine"] = {"standard": "eu-5", "rated_power_kw": 100}
    summary = pems.in_service(frame, rule=EU, settings=settings).summary
    assert "The particle filter appears to regenerate for 5 min." in summary["warnings"]
    found = {c["code"]: c["found"] for c in summary["conditions"]}
    assert "[site]" in found["ambient_temperature"]


def test_a_workbook_is_refused_and_does_not_become_a_folder(tmp_path):
    with pytest.raises(pems.InputError, match="unknown kind of output"):
        evaluate(machine()).save(tmp_path / "windows.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_missed_recommendation_is_indicative_and_not_void():
    result = evaluate(machine(fuel_g_per_s=machine().fuel_g_per_s * 1.2))
    assert (result.verdict, broken(result)) == ("monitored", {"fuel_slope"})
    assert result.summary["indicative"]


def test_seconds_that_the_crew_excludes_are_lost_but_analyser_checks_are_not():
    assert "lost_stretch" in broken(evaluate(machine(mode=during(99, 160, "exclude", "working"))))
    run, _ = stage_v_run()
    gas = pd.DataFrame({"time": run.streams[1].time_s} | run.streams[1].channels)
    gas["status"] = during(2000, 2090, "zeroing", "", len(gas))
    engine = pd.DataFrame({"time": run.streams[0].time_s} | run.streams[0].channels)
    result = pems.in_service(
        {"engine": engine, "gas": gas}, rule=EU, settings=run.given | {"check": []}
    )
    assert result.verdict == "monitored"
    assert result.summary["seconds"]["analyser check"] >= 90


def test_the_test_is_cut_after_seven_references():
    power_kw = np.full(6000, 60.0)
    nox = during(4201, 6000, 100, 1, 6000) * power_kw * 0.5 / 3600
    work = evaluate(machine(6000, power_kw=power_kw, nox_g_per_s=nox)).summary["methods"]["work"]
    assert work["totals"]["seconds"] == 4201
    assert work["windows"] == work["all_data"]["windows"] == 4201 - 599
    assert work["conformity_factors"]["NOx"]["max"] == pytest.approx(0.5 / 0.4)


def test_sequences_are_cleaned_each_and_then_joined():
    morning, evening = (
        machine(seconds, start_s=START_S + s, coolant_temp_c=during(0, 100, 60, 80, seconds))
        for seconds, s in ((1800, 0), (1860, 20_000))
    )
    for data in ([evening, morning], pd.concat([morning, evening])):
        result = evaluate(data)
        assert (result.verdict, result.summary["sequences"]) == ("monitored", 2)
        assert result.summary["seconds"]["cold start"] == 200
        assert result.summary["methods"]["work"]["totals"]["seconds"] == 3460
    with pytest.raises(pems.InputError, match="same seconds"):
        evaluate([morning, morning.assign(time=morning.time + pd.Timedelta(hours=2))])


def two_days(tmp_path, monday, tuesday):
    """The example twice, with one text of each run.toml replaced."""
    runs = [loader(tmp_path / "a"), loader(tmp_path / "b", 1, torque_nm=lambda nm: nm + 1)]
    for run, (old, new) in zip(runs, (monday, tuesday), strict=True):
        text = (run / "run.toml").read_text(encoding="utf-8")
        (run / "run.toml").write_text(text.replace(old, new), encoding="utf-8")
    return runs


@pytest.mark.parametrize(
    ("rule", "old", "sound", "faulty", "code"),
    [
        (
            CHINA,
            "[in_service]",
            "[in_service]\naltitude_m = 1600",
            "[in_service]\naltitude_m = 1800",
            "altitude",
        ),
        (BINS, "1020.0", "1020.0", "1050.0", "drift_nox_span"),
    ],
)
def test_each_recording_has_its_own_altitude_and_checks(tmp_path, rule, old, sound, faulty, code):
    result = pems.in_service(two_days(tmp_path, (old, sound), (old, faulty)), rule=rule)
    found = {c["sequence"]: c["status"] for c in result.summary["conditions"] if c["code"] == code}
    assert found == {1: "met", 2: "not met"}


def test_recordings_that_describe_the_engine_differently_are_refused(tmp_path):
    runs = two_days(tmp_path, ("", ""), ("max_torque_nm = 700.0", "max_torque_nm = 900.0"))
    with pytest.raises(pems.InputError, match="not one test"):
        pems.in_service(runs, rule=NTE)


def test_without_torque_there_are_only_co2_windows():
    result = evaluate(machine().drop(columns="power_kw"))
    assert list(result.summary["methods"]) == ["co2"]
    assert "power is assumed" in result.summary["indicative_reasons"][0]
    assert result.seconds.power_kw.mean() == pytest.approx(60)
    assert result.summary["methods"]["co2"]["conformity_factors"]["NOx"]["p90"] == pytest.approx(
        1.25
    )


def test_a_raw_can_log_goes_through_to_a_report(tmp_path):
    pytest.importorskip("can")
    log = ROOT / "sample_runs" / "scr-engine" / "j1939.blf"
    given = ["machine.standard=eu-5", "machine.rated_power_kw=130"]
    given += ["in_service.reference_work_kwh=9", "in_service.reference_co2_g=6500"]
    options = [word for one in given for word in ("--set", one)]
    done = run_command(
        "in-service", log, "--rule", EU, *options, "-o", tmp_path / "a.html", "--json"
    )
    summary = json.loads(done.stdout)
    assert (summary["verdict"], summary["power_source"]) == ("monitored", "measured")
    assert list(summary["methods"]) == ["work", "co2"]
    assert "sensors" in summary["indicative_reasons"][0]
    assert "Indicative only" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_fuel_stands_in_for_co2_and_a_dead_gas_is_indicative():
    result = evaluate(machine(co2_g_per_s=None, co_g_per_s=0.0))
    assert result.seconds.CO2_g_per_s.sum() == pytest.approx(60 * 227 * 44.01 / 13.857)
    assert any("CO " in reason for reason in result.summary["indicative_reasons"])


def test_the_fields_own_instruments_are_indicative():
    own = {"reference_work_kwh": 15, "reference_co2_g": 11_500}
    run = ROOT / "sample_runs" / "simulated-3"
    result = pems.in_service(run, rule=EU, settings={"in_service": own})
    for word in ("power is assumed", "NO2", "infrared", "speed-density"):
        assert any(word in reason for reason in result.summary["indicative_reasons"])


@pytest.mark.parametrize(
    ("rule", "settings", "named"),
    [
        (EU, {"in_service": {"reference_work_kwh": None}}, "reference_work_kwh"),
        (EU, {"in_service": {"reference_co2_g": None}}, "reference_co2_g"),
        (EU, {"in_service": {"reference_co2_g": 7.2}}, "in grams"),
        (CHINA, {"in_service": {"reference_work_kwh": None}}, "reference_work_kwh"),
        (EU, {"machine": {"rated_power_kw": None}}, "max_power_kw"),
        (EU, {"machine": {"standard": None}}, "nox_g_per_kwh"),
        (NTE, {"in_service": {"max_torque_nm": None}}, "max_torque_nm"),
        (BINS, {"in_service": {"reference_co2_g": None}}, "certified_co2_g_per_hp_h"),
    ],
)
def test_what_is_missing_is_named(rule, settings, named):
    with pytest.raises(pems.InputError, match=named):
        evaluate(machine(300), rule, **settings)


def test_the_chinese_figures_are_unverified_and_can_be_set():
    dirty = machine(nox_g_per_s=machine().power_kw * 3.3 * 2.6 / 3600)
    result = evaluate(dirty, CHINA)
    assert result.verdict == "fail"
    assert any("2.5 times" in phrase for phrase in result.summary["unverified"])
    assert evaluate(dirty, CHINA, in_service={"hj_1014": {"limit_multiple": 2.6}}).verdict == "pass"
    generator = evaluate(dirty, CHINA, machine={"type": "generator"})
    assert (generator.verdict, generator.summary["methods"]) == ("fail", {})
    assert generator.summary["cumulative"]["conformity_factors"]["NOx"] == pytest.approx(2.6)
    small = evaluate(dirty, CHINA, machine={"rated_power_kw": 55})
    assert (small.verdict, small.summary["limits_g_per_kwh"]["NOx"]) == ("pass", 4.7)


def test_mass_over_work_is_the_example_of_40_cfr_1065_650():
    frame = machine(1800, power_kw=np.full(1800, 2 * 25.783), nox_g_per_s=64.975 / 1800)
    total = evaluate(frame, CHINA).summary["cumulative"]
    assert total["g_per_kwh"]["NOx"] == pytest.approx(2.520, abs=5e-4)


def test_an_event_needs_thirty_seconds_in_the_zone():
    # 30 % of 600 N·m at 1800 rpm is 33.9 kW, and the zone starts above 1180 rpm.
    power_kw = np.repeat([34, 5, 34, 5, 33, 5, 60, 5, 60.0], [30, 9, 29, 9, 60, 9, 60, 9, 45])
    seconds = len(power_kw)
    nox = power_kw / 3600 * during(0, 30, 0.61, 0.6, seconds)
    frame = machine(
        seconds, power_kw=power_kw, nox_g_per_s=nox, rpm=during(146, 206, 1180, 1800, seconds)
    )
    result = evaluate(frame, NTE)
    assert (result.verdict, list(result.windows.duration_s)) == ("fail", [30, 45])
    assert result.summary["pollutants"]["NOx"]["highway_pass_ratio"] == pytest.approx(0.6)
    frame["exhaust_temp_c"] = during(29, 30, 249, 251, seconds)
    assert evaluate(frame, NTE).verdict == "pass"


def test_each_rule_treats_humidity_in_its_own_way():
    """At 25 °C and 101.3 kPa, 70.34 % is the 0.022 mol/mol of 40 CFR 1065.670's example."""
    humid = {"site": {"relative_humidity_pct": 70.34}, "method": {"nox_humidity_correction": True}}
    grams = {
        rule: evaluate(machine(600), rule, **humid).seconds.NOx_g_per_s.sum() / 5
        for rule in STANDARDS
    }
    # The upper end of the not-to-exceed band, 10.71 g/kg, is all but the reference humidity.
    expected = {EU: 1, CHINA: 1, NTE: 736.2 / 700.5, BINS: 736.2 / 700.5}
    assert grams == pytest.approx(expected, abs=7e-4)
    assert evaluate(machine(600), NTE).seconds.NOx_g_per_s.sum() == pytest.approx(5)


def test_two_bins_need_a_cold_start_and_enough_windows():
    def day(idle_s, loaded_s, start_c=40):
        power_kw, seconds = np.repeat([3.0, 60.0], [idle_s, loaded_s]), idle_s + loaded_s
        frame = machine(
            seconds, power_kw=power_kw, coolant_temp_c=during(0, 99, start_c, 80, seconds)
        )
        return evaluate(frame, BINS, site={"ambient_temp_c": 20})

    result = day(2800, 10_400)
    bins = result.summary["bins"]
    assert (result.verdict, broken(result)) == ("monitored", set())
    assert bins["1"]["pollutants"]["NOx"]["limit"] == pytest.approx(10.4 + 1.25)
    assert bins["2"]["pollutants"]["NOx"]["limit"] == pytest.approx(0.063 + 0.011)
    assert bins["2"]["pollutants"]["CO"]["value"] == pytest.approx(0.7457, abs=1e-4)
    assert broken(day(2800, 10_400, 41)) == {"start_coolant"}
    assert broken(day(2500, 10_400)) == {"bin_1_windows"}
    assert broken(day(2800, 9000)) == {"bin_2_windows"}


@pytest.mark.parametrize(
    ("rule", "span_after", "code"),
    [
        (EU, 1120, None),
        (EU, 1135, "drift_nox"),
        (NTE, 1100, "drift_nox"),
        (BINS, 1041, "drift_nox_span"),
    ],
)
def test_drift_beyond_each_rules_bound(rule, span_after, code):
    checks = stage_v_run(10, nox_gain=(1 + span_after / 1000) / 2)[0].given["check"]
    result = pems.in_service(EXAMPLE, rule=rule, settings={"check": checks})
    assert {c for c in broken(result) if c.startswith("drift")} == ({code} if code else set())


def test_undoing_the_drift_correction_gives_what_was_read():
    run, _ = stage_v_run(1500, nox_gain=1.05)
    unchecked = replace(run, settings=msgspec.structs.replace(run.settings, check=()))
    read = analyse(unchecked).rates.g_per_s["nox_g_per_s"]
    assert rates_before_drift_correction(analyse(run))["NOx"] == pytest.approx(read, nan_ok=True)


def test_the_example_gives_its_planted_truth(tmp_path):
    done = run_command("in-service", EXAMPLE, "--rule", EU, "-o", tmp_path, "--json")
    summary = json.loads(done.stdout)
    assert summary == json.loads((tmp_path / "in-service.json").read_text(encoding="utf-8"))
    assert (summary["verdict"], summary["indicative"]) == ("monitored", False)
    _, truth = stage_v_run()
    seconds = pd.read_csv(tmp_path / "in-service-seconds.csv")
    rows = np.flatnonzero(seconds.use == "working")
    work, nox = truth["power_kw"][rows].cumsum() / 3600, truth["NOx"][rows].cumsum()
    stops = np.searchsorted(work, work + 12)
    starts = np.flatnonzero(stops < len(rows))
    factors = (nox[stops[starts]] - nox[starts]) / (work[stops[starts]] - work[starts]) / 0.4
    found = summary["methods"]["work"]["conformity_factors"]["NOx"]
    assert found["p90"] == pytest.approx(np.percentile(factors, 90), rel=0.01)
    windows = pd.read_csv(tmp_path / "in-service-windows.csv")
    assert len(windows.query("method == 'work' and data == 'working'")) == pytest.approx(
        len(starts), abs=3
    )
    page = (tmp_path / "in-service.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "Simulated data" in page) == (2, True)


def test_a_batch_evaluates_each_run_and_keeps_the_factors_of_the_rest(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "runs" / "loader")
    shutil.copy(ROOT / "sample_runs" / "simulated-4.parquet", tmp_path / "runs")
    options = {"jobs": 1, "report": False}
    result = pems.batch(tmp_path / "runs", tmp_path / "out", in_service=EU, **options)
    loader, excavator = result.summary["in_service"]
    assert (loader["verdict"], result.broken) == ("monitored", {})
    assert "reference_work_kwh" in excavator["error"]
    assert result.runs.in_service_verdict[0] == "monitored"
    assert not pems.batch(tmp_path / "runs", tmp_path / "out", **options).summary["in_service"]
