"""DataFrames as input, and the single steps."""

import numpy as np
import pandas as pd
import pytest
from planted import ENGINE, GAS, LAG_S, MARKS, TRUTH, write_run
from support import factor_values

import pems
from pems import steps

MACHINE = {"type": "excavator", "displacement_l": 5.123, "rated_power_kw": 137}
SETTINGS = {"machine": MACHINE, "site": {"barometric_kpa": 95.6, "timezone": "Asia/Shanghai"}}
BOTH = ENGINE.merge(GAS, how="outer", on="time")


def test_frames_give_the_factors_of_their_files(tmp_path):
    expected = factor_values(pems.process(write_run(tmp_path)))
    indexed = GAS.set_index("time").rename_axis(None)
    for data in ({"engine": ENGINE, "gas": indexed, "marks": MARKS}, pems.read(tmp_path)):
        assert factor_values(pems.process(data, settings=SETTINGS)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "name", ["rde-exchange.csv", "horiba-obs.csv", "backhoe-modes-a.csv", "backhoe-untidy.csv"]
)
def test_a_measured_file_gives_the_same_factors_as_a_frame(measured, name):
    expected = factor_values(pems.process(measured / name))
    assert factor_values(pems.process(pems.read(measured / name))) == pytest.approx(expected)


def test_a_frame_takes_stream_settings_by_its_name():
    settings = SETTINGS | {"stream": [{"file": "gas", "delay_s": 5}]}
    result = pems.process({"engine": ENGINE, "gas": GAS}, settings=settings)
    assert result.summary["delays_s"]["co2_pct"] == 5
    with pytest.raises(pems.InputError, match="must be a frame's name"):
        pems.process({"engine": ENGINE, "analyser": GAS}, settings=settings)


def test_read_converts_units_and_says_what_it_assumed(tmp_path):
    frame = pems.read(pd.DataFrame({"Zeit": [0, 1], "CO (ppm)": [300, 400], "CO2": ["7,5", 8]}))
    assert frame.round(9).to_dict("list") == {
        "time": [0, 1],
        "co_pct": [0.03, 0.04],
        "co2_pct": [7.5, 8],
    }
    assert frame.attrs["assumptions"] == ["CO2 is CO2 in %"]
    frame.to_parquet(tmp_path / "with attrs.parquet")


@pytest.mark.parametrize(
    "use", [pems.process, pems.read, steps.align, steps.fill_gaps, steps.emission_factors]
)
@pytest.mark.parametrize(
    "frame",
    [
        None,
        [1, 2],
        ENGINE["rpm"],
        ENGINE[:0],
        ENGINE.drop(columns="time"),
        ENGINE[["time"]],
        ENGINE.assign(time="soon"),
        ENGINE.assign(time=pd.NaT),
        pd.DataFrame(np.ones((3, 3))),
    ],
)
def test_a_bad_frame_gets_an_input_error(use, frame):
    with pytest.raises(pems.InputError):
        use(frame)


def test_the_steps_recover_the_planted_run_and_change_no_argument():
    assert steps.find_delays(BOTH)["co2_pct"] == pytest.approx(LAG_S, abs=0.3)
    frame = BOTH.assign(site="pit 4")
    for step in (
        steps.flag_samples,
        steps.fill_gaps,
        steps.align,
        lambda frame: steps.find_modes(frame, machine=MACHINE),
        lambda frame: steps.mass_rates(frame, settings=SETTINGS),
    ):
        before, attrs = frame.copy(deep=True), dict(frame.attrs)
        result = step(frame)
        assert frame.equals(before)
        assert frame.attrs == attrs
        frame = result
    paired = frame.merge(TRUTH, on="time", suffixes=("", "_true"))
    assert (paired["mode"] == paired["mode_true"]).mean() > 0.95
    assert set(paired["site"]) == {"pit 4"}
    factors = steps.emission_factors(frame).set_index(["mode", "pollutant", "unit"])
    assert factors["value"]["all", "NO", "g/h"] == pytest.approx(3600 * TRUTH["NO"].mean(), 0.005)
    assert "volumetric efficiency 0.95" in factors.attrs["assumptions"]


@pytest.mark.parametrize(
    "time",
    [
        pd.Series([0, 4, 9]),
        pd.Series(pd.to_timedelta([0, 4, 9], unit="s")),
        pd.Series(pd.to_datetime([0, 4, 9], unit="s", origin="2026-06-15")),
        pd.Series(
            pd.to_datetime([0, 4, 9], unit="s", origin="2026-06-15").tz_localize("Asia/Tokyo")
        ),
    ],
)
def test_gaps_are_filled_up_to_the_limit_and_time_keeps_its_type(time):
    filled = steps.fill_gaps(pd.DataFrame({"time": time, "no_ppm": [100, 500, 700]})[::-1])
    np.testing.assert_array_equal(filled["no_ppm"], [100, 200, 300, 400, 500, *[np.nan] * 4, 700])
    assert filled["flags"][[1, 4, 5]].tolist() == ["interpolated", "", "missing"]
    assert filled["time"][[0, 4, 9]].tolist() == time.tolist()


def test_a_delay_that_cannot_be_found_is_no_silent_zero():
    with pytest.warns(UserWarning, match="no engine signal"):
        assert steps.find_delays(GAS)["co2_pct"] == 0


def test_gases_alone_give_no_mass_rates():
    with pytest.raises(pems.InputError, match="need a flow"):
        steps.mass_rates(GAS)


def test_a_fleet_as_a_frame(tmp_path):
    fleet = pd.DataFrame({"Type": "excavator", "Power (hp)": [60, 200], "Fuel (t)": [10.5, 40]})
    fleet.to_csv(tmp_path / "fleet.csv", index=False)
    result = pems.inventory(fleet, "paper")
    assert result.rows["activity"].unique().tolist() == [10_500, 40_000]
    assert result.totals.equals(pems.inventory(tmp_path / "fleet.csv", "paper").totals)
    with pytest.raises(pems.InputError, match="fleet, row 2"):
        pems.inventory(fleet.assign(**{"Fuel (t)": [1, -1]}), "paper")
