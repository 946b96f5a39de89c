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
