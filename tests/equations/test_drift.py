import numpy as np
import pytest
from support import EXAMPLE_GASES, START_S, make_run, make_stream

from pems import InputError
from pems.analysis.pipeline import analyse


def corrected(channel, reading, checks, **calibration):
    stream = make_stream(seconds=200, **EXAMPLE_GASES | {channel: reading})
    run = make_run(stream, check=checks, calibration=calibration)
    return analyse(run).timeline.values[channel]


def check(channel, zero, span, **more):
    return {"zero": {channel: zero}, "span": {channel: span}, **more}


def test_example_of_40_cfr_1065_672_from_settings():
    checks = [check("no_ppm", 0.6, 1800.5), check("no_ppm", -5.2, 1695.8)]
    values = corrected("no_ppm", 435.5, checks, span_gas={"no_ppm": 1800})
    assert values == pytest.approx(450.2, abs=0.05)


def test_each_pair_of_checks_corrects_its_own_stretch():
    spans = {-1: 1000, 100: 900, 200: 800}
    checks = [check("no_ppm", 0, span, time=START_S + s) for s, span in spans.items()]
    values = corrected("no_ppm", 500, checks, span_gas={"no_ppm": 1000})
    assert values[[50, 150]] == pytest.approx([500 / 0.95, 500 / 0.85])


def test_an_analyser_that_zeroes_itself_has_only_its_span_corrected():
    checks = [check("no_ppm", 0, 1000), check("no_ppm", 20, 920)]
    values = corrected("no_ppm", 500, checks, span_gas={"no_ppm": 1000}, auto_zero=True)
    assert values == pytest.approx(500 / 0.95)


def test_propane_span_gas_is_read_as_hexane():
    checks = [check("hc_ppm", 0, 1603 * 0.52)] * 2
    values = corrected("hc_ppm", 20, checks, span_gas={"propane_ppm": 1603}, pef=0.52)
    assert values == pytest.approx(20)


def test_a_check_too_far_off_to_be_drift_is_refused():
    with pytest.raises(InputError, match="too far off to be drift"):
        corrected("hc_ppm", 20, [check("hc_ppm", 0, 1603)], span_gas={"propane_ppm": 1603})


def test_an_analyser_adjusted_after_a_check_starts_true_again():
    checks = [check("no_ppm", 40, 900, adjusted=True), check("no_ppm", 0, 1000)]
    assert corrected("no_ppm", 500, checks, span_gas={"no_ppm": 1000}) == pytest.approx(500)
    checks[0]["adjusted"] = False
    values = corrected("no_ppm", 500, checks, span_gas={"no_ppm": 1000})
    assert values == pytest.approx(1000 * (500 - 20) / (950 - 20))


def test_zero_checks_alone_take_off_their_mean():
    checks = [{"zero": {"no_ppm": 4}}, {"zero": {"no_ppm": 16}}]
    assert corrected("no_ppm", 500, checks) == pytest.approx(490)


def test_a_check_may_have_a_bottle_of_its_own():
    checks = [check("no_ppm", 0, 2500), check("no_ppm", 0, 2900, span_gas={"no_ppm": 2900})]
    assert corrected("no_ppm", 500, checks, span_gas={"no_ppm": 2500}) == pytest.approx(500)


@pytest.mark.parametrize(("air_ppm", "expected"), [(20, 480), (0, 500)])
def test_air_is_a_new_zero_only_if_it_reads_true(air_ppm, expected):
    air = (np.arange(600) // 30) == 10
    gases = {"co2_pct": np.where(air, 0.03, 7.5), "no_ppm": np.where(air, air_ppm, 500)}
    gases = {name: v + 0.01 * (-1) ** np.arange(600) for name, v in gases.items()}
    run = make_run(make_stream(seconds=600, **gases), check=[{"zero": {"no_ppm": 20}}] * 2)
    assert analyse(run).timeline.values["no_ppm"][-1] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("times_s", "grade"), [((-60, 700), "good"), ((-90, -30), "caution")])
def test_calibration_is_good_only_between_two_span_checks(times_s, grade):
    checks = [check("no_ppm", 0, 1000, time=START_S + s) for s in times_s]
    stream = make_stream(seconds=600, **EXAMPLE_GASES)
    analysis = analyse(make_run(stream, check=checks, calibration={"span_gas": {"no_ppm": 1000}}))
    assert [c.grade for c in analysis.checks if c.code == "calibration"] == [grade]
    assert bool(analysis.notes.with_code("no_closing_check")) == (grade == "caution")


def test_calibration_is_not_good_if_the_closing_check_leaves_out_a_gas():
    bottle = {"no_ppm": 1000, "co2_pct": 12}
    checks = [
        {"time": START_S - 60, "span": bottle},
        {"time": START_S + 700, "span": {"co2_pct": 12}},
    ]
    stream = make_stream(seconds=600, **EXAMPLE_GASES)
    analysis = analyse(make_run(stream, check=checks, calibration={"span_gas": bottle}))
    assert [c.grade for c in analysis.checks if c.code == "calibration"] == ["caution"]
