"""`pems init --guided`, answered as a crew would, on simulated instruments."""

import tomllib

import pytest
from click.testing import CliRunner
from support import run_command

from pems.acquire import trial
from pems.acquire.ports import PortInfo
from pems.cli import main
from pems.cli.live.setup import instruments
from pems.cli.live.setup.questions import ask_number
from pems.model.sections.instrument import InstrumentSettings
from pems.simulate.demo import Rehearsal

SKIPPED = [""] * 7 + ["UTC"]  # the machine and the site


@pytest.fixture
def urls(day, monkeypatch):
    monkeypatch.setattr(trial, "LISTEN_S", 0)
    wanted = [
        InstrumentSettings(name=name, protocol=name, port="demo")
        for name in ("nanhua-nha503", "pems-bridge")
    ]
    with Rehearsal(day, wanted).running() as rehearsal:
        yield [one.port for one in rehearsal.instruments]
        assert not rehearsal.outlets[0].device.pumping


def answer(folder, answers, language="en"):
    arguments = ["init", str(folder), "--guided", "--language", language]
    typed = "".join(f"{one}\n" for one in answers)
    return CliRunner().invoke(main, arguments, input=typed, catch_exceptions=False)


def written(folder):
    return tomllib.loads((folder / "run.toml").read_text(encoding="utf-8"))


def test_a_run_is_set_up_and_its_instruments_reused(tmp_path, urls, monkeypatch):
    other, new = PortInfo("COM1", "", None), PortInfo("COM7", "USB", urls[0])
    lists = iter([[other], [other], [other, new]])
    monkeypatch.setattr(instruments, "list_ports", lambda: next(lists))
    machine = ['挖 "3"', "挖掘机", "国九", "国三", "１３７", "2,100", "2100", "5123", "5,1"]
    site = ["956", "95。6", "Mars", "北京"]
    added = ["1", "", "y", "6", urls[1], "2", "1", "n", "是", ""]
    result = answer(
        tmp_path / "a", [*machine, *site, *added, "20.06", "8.02", "1603", "", "0.52"], "zh"
    )
    assert result.exit_code == 0, result.output
    assert ("已找到 COM7" in result.output, "转速" in result.output) == (True, True)
    first = written(tmp_path / "a")
    assert first["machine"] == {
        "id": '挖 "3"', "type": "挖掘机", "standard": "china-3", "rated_power_kw": 137,
        "rated_rpm": 2100, "displacement_l": 5.1,
    }  # fmt: skip
    assert first["site"] == {"barometric_kpa": 95.6, "timezone": "Asia/Shanghai"}
    bottle = {"co2_pct": 20.06, "co_pct": 8.02, "propane_ppm": 1603}
    assert first["calibration"] == {"span_gas": bottle, "pef": 0.52}
    assert [one["port"] for one in first["instrument"]] == urls

    assert answer(tmp_path / "b", [*SKIPPED, "", "", "4", "", "", ""]).exit_code == 0
    second = written(tmp_path / "b")
    assert (second["machine"], second["calibration"]) == ({}, first["calibration"])
    gas, engine = first["instrument"]
    assert second["instrument"] == [gas, engine | {"pulses_per_rev": 4}]


def test_an_absent_instrument_can_be_kept_and_an_interruption_writes_nothing(tmp_path):
    answers = [*SKIPPED, "8", (tmp_path / "absent").as_posix(), "5"]
    assert answer(tmp_path / "a", answers).exit_code == 1
    assert not (tmp_path / "a").exists()
    result = answer(tmp_path / "a", [*answers, ""])
    assert (result.exit_code, "cannot be opened" in result.output) == (0, True)
    assert "gps gave no reading" in run_command("log", tmp_path / "a", "--duration", 0.1).stderr
    assert answer(tmp_path / "a", []).exit_code == 2


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        ("137 kW", "kW", 137),
        ("100hp", "kW", 74.57),
        ("5123 cc", "L", 5.123),
        ("5,1 l", "L", 5.1),
        ("956 hPa", "kPa", 95.6),
        ("8000 ppm", "%", 0.8),
        ("137 rpm\n99", "kW", 99),
        ("137 kW\n99", "", 99),
    ],
)
def test_an_answer_may_have_the_unit_on_the_plate(typed, unit, value):
    with CliRunner().isolation(f"{typed}\n"):
        assert ask_number("?", 0, 5000, unit=unit) == pytest.approx(value, rel=1e-4)
