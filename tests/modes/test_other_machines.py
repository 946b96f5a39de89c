"""Automatic modes and composites of machines that do not work like an excavator."""

import numpy as np
import pandas as pd
import pytest
from support import factor_values, make_run, make_stream

import pems
from pems.analysis.modes.kinds import machine_kind
from pems.analysis.pipeline import analyse
from pems.model.modes import Mode
from pems.report.run.modes import modes_summary
from pems.simulate.faults import simulate_with
from pems.simulate.scenario import Scenario
from pems.vocabulary.machine_types import TYPES

SECONDS = np.arange(300)
WAVE = np.sin(SECONDS * 2 * np.pi / 16)
# (rpm, fuel in g/s, km/h)
IDLE, HIGH_IDLE, DIG = (850, 0.3, 0), (1500, 0.7, 0), (1900 - 40 * WAVE, 3 + WAVE, 0)


def analysed(machine_type, *spells, ground_speed=True, more=None, **settings):
    rpm, fuel, speed = np.hstack([[np.broadcast_to(v, 300) for v in s] for s in spells])
    noise = np.random.default_rng(5).normal(1, 0.001, (2, len(rpm)))
    channels = {"rpm": rpm * noise[0], "fuel_g_per_s": fuel * noise[1], "nox_g_per_s": fuel / 30}
    channels |= ({"speed_kmh": speed} if ground_speed else {}) | (more or {})
    stream = make_stream(seconds=len(rpm), **channels)
    return analyse(make_run(stream, machine={"type": machine_type}, **settings))


def middles(analysis):
    rows = analysis.modes.codes.reshape(-1, 300)[:, 30:-30]
    return " ".join("/".join(Mode(code).label for code in np.unique(row)) for row in rows)


def test_every_known_type_has_a_rule():
    assert [name for name in TYPES if machine_kind(name) == "other"] == []


@pytest.mark.parametrize("machine", [3, 4])
@pytest.mark.parametrize("fault", ["light-digging", "field-work", "generator"])
def test_simulated_days_give_true_factors(machine, fault):
    simulation = simulate_with(Scenario(machine, seed=41, faults=False), [fault])
    values = factor_values(analyse(simulation.run))
    for mode, bound in (("idle", 0.06), ("working", 0.03)):
        key = mode, "fuel", "g/h"
        assert values.get(key, 0) == pytest.approx(simulation.factors.get(key, 0), rel=bound)


@pytest.mark.parametrize("number", [1, 2])
def test_a_real_combine_works_with_its_header_down(measured, tmp_path, number):
    table = pd.read_csv(measured / f"combine-{number}.csv")
    table.drop(columns="header_down").to_csv(tmp_path / "hidden.csv", index=False)
    result = pems.process(tmp_path / "hidden.csv", settings={"machine": {"type": "combine"}})
    found = result.seconds["mode"].to_numpy()[table["time[s]"]]
    down, rolling = table["header_down"] == 1, table["speed_kmh"] >= 1
    assert (found[down] == "working").mean() >= 0.85
    assert (found[~down & rolling] == "moving").mean() >= 0.75
    values = factor_values(result)
    assert values["composite", "fuel", "g/h"] == pytest.approx(
        1000 * table["fuel[kg/h]"].mean(), rel=0.01
    )


def test_light_digging_is_rougher_than_high_idle():
    light = 1500 - 14 * WAVE, 0.7 + 0.05 * WAVE, 0
    assert middles(analysed("backhoe", IDLE, HIGH_IDLE, DIG, light)) == "idle idle working working"


def test_a_held_pedal_is_not_a_set_throttle():
    drive = 2000 + 180 * np.sin(SECONDS * 2 * np.pi / 110), 3, 0
    analysis = analysed("backhoe", IDLE, drive, IDLE, DIG, ground_speed=False)
    assert middles(analysis) == "idle moving idle working"


def test_a_tractor_hauls_on_the_road_and_works_at_any_steady_pace():
    road, lane, plough, mow = (2000, 7, 38), (1300, 1.2, 9), (2000, 6, 7), (2000, 5.5, 12)
    analysis = analysed("tractor", IDLE, road, road, road, lane, plough, plough, mow, (1900, 4, 0))
    assert middles(analysis) == "idle moving moving moving moving working working working working"
    assert analysis.notes.with_code("moving_in_doubt")


@pytest.mark.parametrize("ground_speed", [True, False])
def test_a_dozer_backs_up_as_part_of_its_work(ground_speed):
    pushing = SECONDS % 60 < 40
    dozing = 2000 - 100 * pushing, np.where(pushing, 6, 2.5), np.where(pushing, 2.5, 6)
    analysis = analysed("dozer", IDLE, (2000, 2.5, 6), IDLE, dozing, ground_speed=ground_speed)
    assert middles(analysis) == "idle moving idle working"


def test_a_paver_works_at_a_crawl():
    assert middles(analysed("paver", IDLE, (1800, 2, 4), (1800, 4, 0.3))) == "idle moving working"


def test_a_forklift_works_by_driving():
    analysis = analysed("forklift", IDLE, (1600 + 400 * WAVE, 1.5 + WAVE, 8))
    assert middles(analysis) == "idle working"
    assert analysis.shares == pytest.approx({Mode.IDLE: 0.5, Mode.WORKING: 0.5}, abs=0.02)


LIGHT, LOADED = (1500, 0.9, 0), (1490, 4, 0)


def test_a_generator_works_at_any_load_and_needs_no_idle():
    analysis = analysed("generator", LIGHT, LIGHT, LOADED, ground_speed=False)
    assert middles(analysis) == "working working working"
    assert factor_values(analysis)["composite", "fuel", "g/h"] == pytest.approx(6960, rel=0.001)
    assert modes_summary(analysis)["mode_shares_basis"] == "observed"
    assert next(check.grade for check in analysis.checks if check.code == "modes") == "good"


def test_a_generator_idles_below_its_set_speed_or_without_output():
    assert middles(analysed("generator", IDLE, LIGHT, LOADED)) == "idle working working"
    power = {"power_kw": np.repeat([0, 8, 60], 300)}
    analysis = analysed("generator", (1500, 0.6, 0), LIGHT, LOADED, more=power)
    assert middles(analysis) == "idle working working"


def test_one_speed_on_an_unknown_machine_points_to_the_setting():
    assert analysed(None, LIGHT, LOADED).notes.with_code("high_idle_in_doubt")
    assert (
        middles(analysed(None, LIGHT, LOADED, modes={"constant_speed": True})) == "working working"
    )


def test_shares_that_are_set_outrank_the_type():
    assert not analysed("generator", LIGHT, LOADED, method={"mode_shares": "paper"}).shares
    shares = {"idle": 0, "moving": 0, "working": 1}
    assert analysed("excavator", DIG, method={"mode_shares": shares}).shares == {Mode.WORKING: 1}


def test_doubt_is_shown_as_the_move_that_it_could_cause():
    # The pedal spell may be travel. Working would then be the digging alone: 3 g/s against 2.
    pedal = 1500 + 550 * WAVE, 1 + 0.6 * WAVE, 0
    analysis = analysed("backhoe", IDLE, pedal, IDLE, DIG, ground_speed=False)
    ranges = {(r["mode"], r["pollutant"]): r for r in modes_summary(analysis)["mode_doubt"]}
    assert ranges["working", "fuel"]["high_pct"] == pytest.approx(50, abs=4)
    assert ranges["idle", "fuel"]["high_pct"] == 0
    assert analysis.notes.with_code("modes_in_doubt")[0].grade == "caution"
    queue = sorted(analysis.modes.segments, key=lambda segment: segment.review)
    assert queue[0] is analysis.modes.segments[1]
    assert [s.doubt_s for s in queue] == sorted((s.doubt_s for s in queue), reverse=True)
