"""Alarms, the live figures and the keys."""

import asyncio

import pytest
import xlsxwriter
from textual.events import Key
from textual.widgets import Static

from pems.acquire.alarms import alarms
from pems.acquire.drivers.base import Action
from pems.acquire.live_rates import live_rates
from pems.acquire.logbook import Entry
from pems.acquire.monitor import Monitor
from pems.cli.live import screen
from pems.cli.live.filter_sheet import add_logged_filters, prepared_filters
from pems.cli.live.screen import LiveScreen
from pems.model.filters import Filter
from pems.model.language import speaking
from pems.model.settings import Settings
from pems.readers.run import read_run


def follow(logger):
    """A monitor, and a function that brings it and the rig to a given time."""
    monitor = Monitor(logger.recorder, logger.settings)
    monitor.catch_up()

    def advance(time_s=0):
        logger.run_until(time_s)
        logger.recorder.save()
        while not logger.recorder.outbox.empty():
            monitor.take(logger.recorder.outbox.get())
        return [alarm.title for alarm in alarms(monitor, monitor.now_s())]

    return monitor, advance


def test_a_sound_day_raises_no_alarm_and_shows_the_true_fuel_rate(rig, day):
    monitor, advance = follow(rig(warm_up_s=0))
    fuel_kg_per_h = []
    for time_s in range(10, 900, 10):
        assert advance(time_s) == []
        means = monitor.means(monitor.now_s(), 10)
        fuel_kg_per_h.append(live_rates(means, monitor.settings)["fuel_kg_per_h"])
    true = day.factors["all", "fuel", "g/h"] / 1000
    assert sum(fuel_kg_per_h) / len(fuel_kg_per_h) == pytest.approx(true, rel=0.05)


def test_bottle_gas_gives_no_live_rate(rig):
    logger = rig(warm_up_s=0)
    monitor, advance = follow(logger)
    advance(60)
    shown = []
    for mishap, time_s in (("span gas", 100), ("", 108), ("", 160)):
        logger.rehearsal.mishap = mishap
        advance(time_s)
        shown.append(bool(live_rates(monitor.means(monitor.now_s(), 10), monitor.settings)))
    assert shown == [False, False, True]


@pytest.mark.parametrize(
    ("mishap", "title"),
    [("probe in air", "gas AIR"), ("frozen", "gas FROZEN"), ("unplugged", "gas NO PORT")],
)
def test_a_mishap_raises_its_alarm_until_it_is_mended(rig, mishap, title):
    logger = rig()
    _, advance = follow(logger)
    advance(240)
    logger.rehearsal.mishap = mishap
    end_s = 240.3 if mishap == "unplugged" else 280  # Windows takes 2 s to refuse each connection
    assert advance(end_s) == [title]
    logger.rehearsal.mishap = ""
    assert advance(end_s + 3) == []


@pytest.mark.parametrize(("reply", "title"), [(b"", "gas SILENT"), (b"\xff" * 30, "gas GARBLED")])
def test_a_silent_or_garbled_instrument_raises_an_alarm(rig, reply, title):
    logger = rig()
    _, advance = follow(logger)
    advance(10)
    logger.rehearsal.outlets[0].device.exchange = lambda _, request, __: request and reply
    assert advance(17) == [title]


def test_minutes_by_mode_survive_a_restart(rig):
    logger = rig()
    logger.run_until(10)
    logger.recorder.enter(Entry("mark", "idle"))
    logger.run_until(70)
    logger.close()
    monitor, advance = follow(rig(wall_s=logger.wall_offset_s + 500))
    advance(30)
    assert monitor.seconds_by_mode()["idle"] == pytest.approx(90, abs=2)


def test_keys_reach_the_journal_and_the_screen_fits(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(screen, "HELD_KEY_S", 0)
    monkeypatch.setattr(screen, "CONFIRM_S", 600)
    logger = rig()
    monitor, advance = follow(logger)
    sheet = "filter_id,start,end,mass_before_mg,mass_after_mg,sample_l_per_min,dilution_ratio\n"
    sheet += "blank-1,,,139.0,,,\n"
    (tmp_path / "filters.csv").write_text(sheet + "Q7,,,140.1,,10,8\n")
    app = LiveScreen(monitor, prepared_filters(tmp_path, logger.settings), logger.rehearsal)

    async def use():
        async with app.run_test(size=(80, 24)) as pilot:
            presses = ["i", "W", "m", "u", "f", "f", "f", "n [ b ] i enter", "1", "z", "q"]
            for step, keys in enumerate(presses, start=1):
                advance(15 * step)
                await pilot.press(*keys.split())
            assert app.is_running  # one q is not enough
            lines = [str(line.content) for line in app.query(Static)]
            await pilot.press("q")
        return lines

    lines = asyncio.run(use())
    assert len(lines) == 24
    assert max(map(len, lines)) <= 80
    for words in ("simulated", "WORKING", "F01 sampling", "GB free", "CO2", "quit"):
        assert words in "\n".join(lines)
    logger.close()
    run = read_run(tmp_path)
    assert [mark.mode.label for mark in run.marks] == ["idle", "working"]
    assert [(one.filter_id, one.mass_before_mg) for one in run.filters[1:]] == [
        ("Q7", 140.1),
        ("F01", None),
    ]
    assert len(run.settings.check) == 1
    assert any(remark.endswith("[b]i") for remark in run.notes.remarks)
    add_logged_filters(tmp_path, run.filters)
    assert (tmp_path / "filters.csv").read_text() == sheet + "Q7,,,140.1,,10,8\nF01,,,,,,\n"


def test_a_filter_sheet_in_the_crews_own_layout_is_left_alone(tmp_path):
    (tmp_path / "filters.csv").write_text("filter_id;mass_before_mg\nA;140,1\n")
    add_logged_filters(tmp_path, [Filter(filter_id="F01", start_s=0, end_s=1)])
    assert (tmp_path / "filters.csv").read_text() == "filter_id;mass_before_mg\nA;140,1\n"


def test_a_held_key_acts_once_and_the_pump_waits_for_a_zero(rig, monkeypatch):
    monkeypatch.setattr(screen, "HELD_KEY_S", 600)
    logger = rig()
    monitor, advance = follow(logger)
    advance(10)
    logger.recorder.order(Action.ZERO)
    logger.rehearsal.outlets[0].device.pumping = False
    app = LiveScreen(monitor, [])

    async def use():
        async with app.run_test(size=(80, 20)) as pilot:
            for step, key in enumerate("iwuuup"):
                advance(12 + step)
                await pilot.press(key)
            return [str(line.content) for line in app.query(Static)]

    assert "quit" in asyncio.run(use())[19]  # the keys stay in sight in a low window
    advance(20)
    assert [mark.mode.label for mark in monitor.replay.logbook.marks()] == ["idle"]
    assert not logger.rehearsal.outlets[0].device.pumping


@pytest.mark.parametrize(
    ("keys", "confirms"), [("aaaa", False), ("a", False), ("aa", True), ("aaaay", True)]
)
def test_a_held_key_is_not_a_second_press(rig, monkeypatch, keys, confirms):
    for name, value in (("HELD_KEY_S", 600), ("CONFIRM_S", 600), ("REPEAT_S", 0.05)):
        monkeypatch.setattr(screen, name, value)
    logger, orders = rig(), []
    monitor, advance = follow(logger)
    advance(5)
    monkeypatch.setattr(logger.recorder, "order", lambda action: orders.append(action) or [])
    app = LiveScreen(monitor, [])

    async def use():
        async with app.run_test() as pilot:
            for key in keys:
                app.on_key(Key(key, key))
            await pilot.pause(0.3)

    asyncio.run(use())
    assert orders == [Action.ZERO] * confirms


@pytest.mark.parametrize("language", ["en", "zh"])
def test_every_page_fits_80_by_24(site, language):
    day = site()
    day.advance(20)

    async def use():
        address = f"http://192.168.137.101:65535/{'f' * 20}/"
        app = LiveScreen(day.monitor, [], day.logger.rehearsal, crew=day.crew,
                         phone_addresses=lambda: [address] * 2)  # fmt: skip
        async with app.run_test(size=(80, 24)):
            for key in "chlzsfaquo":
                app.on_key(Key(key, key))
                day.advance()
                yield [line.content.cell_len for line in app.query(Static) if line.content]

    async def widths():
        return [max(page) async for page in use()]

    with speaking(language):
        assert max(asyncio.run(widths())) <= 80


def test_low_flow_is_an_alarm_only_when_it_lasts(rig):
    logger = rig(warm_up_s=3)
    _, advance = follow(logger)
    assert not any(advance(tick / 10) for tick in range(1, 100))
    logger.recorder.order(Action.PUMP_OFF)
    assert advance(15) == ["gas LOW FLOW"]


def test_filters_weighed_into_a_workbook_are_used_and_not_hidden(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "filters.xlsx") as book:
        sheet = book.add_worksheet()
        amounts = ["mass_before_mg", "mass_after_mg", "sample_l_per_min", "dilution_ratio"]
        sheet.write_row(0, 0, ["filter_id", *amounts])
        sheet.write_row(1, 0, ["A7", 140.2, None, 10, 8])
    assert prepared_filters(tmp_path, Settings()) == ["A7"]
    add_logged_filters(tmp_path, [Filter(filter_id="A7", start_s=0, end_s=1)])
    assert [file.name for file in tmp_path.iterdir()] == ["filters.xlsx"]
