"""The questions about the machine, the site and the bottle, and the `run.toml` that they give."""

from contextlib import suppress
from pathlib import Path
from typing import Any, get_args
from zoneinfo import ZoneInfo, available_timezones

import msgspec
import tomli_w
import tzlocal

from pems.cli.live.setup.instruments import add_instruments
from pems.cli.live.setup.questions import ask, ask_number, ask_yes, say
from pems.config.settings import parse_settings, read_toml
from pems.model.errors import InputError
from pems.model.language import language, later, tr
from pems.model.settings import SETTINGS_FORMAT, Settings
from pems.model.stages import Standard
from pems.readers.folder import SETTINGS_FILE
from pems.vocabulary.stages import parse_stage
from pems.writers.atomic import staged

_BOTTLE = (
    ("co2_pct", later("CO2, %"), 0.5, 25),
    ("co_pct", later("CO, % (1000 ppm is 0.1)"), 0.001, 15),
    ("propane_ppm", later("Propane, ppm"), 5, 30_000),
    ("no_ppm", later("NO, ppm"), 5, 6000),
)
_WITHOUT_GASES = ("pems-bridge", "j1939", "nmea")


def set_up(folder: Path, like: Path | None) -> None:
    """Nothing is written until the last answer."""
    target = folder / SETTINGS_FILE
    if target.exists() or folder.is_file():
        raise InputError(tr("{path}: already there. Choose another folder.", path=target))
    earlier = _read_earlier(like) if like else _last_run_beside(folder)
    say(tr("Enter accepts the value in brackets, or skips a question. Ctrl+C stops."))
    if language() != "en":
        say(tr("No native speaker has reviewed this translation."))
    given: dict[str, Any] = {"format": SETTINGS_FORMAT, "machine": _machine(), "site": _site()}
    _heading(tr("The instruments"))
    kept, calibration = [], {}
    if earlier and ask_yes(tr("Use the instruments of {run} again?", run=earlier[0])):
        kept = [_without_none(msgspec.to_builtins(one)) for one in earlier[1].instrument]
        for block in kept:
            block.pop("rpm_factor", None)  # it made up for a pickup on another machine
        old = earlier[1].calibration
        calibration = _changed(msgspec.to_builtins(old), msgspec.to_builtins(type(old)()))
    instruments = add_instruments(kept, target)
    if any(block["protocol"] not in _WITHOUT_GASES for block in instruments):
        given["calibration"] = _calibration(calibration)
    given["instrument"] = instruments
    parse_settings(given, target)
    with staged(folder) as scratch:
        (scratch / SETTINGS_FILE).write_text(_as_toml(given), encoding="utf-8")
    say()
    say(tr("Wrote {path}. To record:", path=target) + f' pems log "{folder}"')


def _read_earlier(run: Path) -> tuple[str, Settings]:
    source = run if run.suffix == ".toml" else run / SETTINGS_FILE
    if not source.is_file():
        raise InputError(f"{source}: no such file. Give --like the folder of an earlier run.")
    settings = parse_settings(read_toml(source), source)
    if settings.simulated or not settings.instrument:
        raise InputError(f"{source}: it has no real instruments. Give --like another run.")
    return source.resolve().parent.name, settings


def _last_run_beside(folder: Path) -> tuple[str, Settings] | None:
    sources = folder.resolve().parent.glob(f"*/{SETTINGS_FILE}")
    for source in sorted(sources, key=lambda one: one.stat().st_mtime, reverse=True):
        with suppress(InputError, OSError):
            return _read_earlier(source)
    return None


def _heading(text: str) -> None:
    say()
    say(text, bold=True)


def _machine() -> dict[str, Any]:
    _heading(tr("The machine, from its plates"))
    return _without_none(
        {
            "id": ask(tr("Its name or number"), str) or None,
            "type": ask(tr("Its type, such as excavator or loader"), str) or None,
            "standard": ask(tr("Emission stage, such as China III or Tier 3"), _stage),
            "rated_power_kw": ask_number(tr("Rated power, kW (for g/kWh)"), 1, 5000, unit="kW"),
            "rated_rpm": ask_number(tr("Rated speed, rpm"), 500, 8000, unit="rpm"),
            "displacement_l": ask_number(tr("Displacement, L (for g/h)"), 0.1, 150, unit="L"),
        }
    )


def _stage(text: str) -> str | None:
    if text and parse_stage(text) not in get_args(Standard):
        raise ValueError(tr("Name its region and stage, as in China III, EU Stage V or Tier 4."))
    return parse_stage(text) if text else None


def _site() -> dict[str, Any]:
    _heading(tr("The site"))
    zone = ""
    with suppress(Exception):  # it is only a suggestion
        zone = ZoneInfo(tzlocal.get_localzone_name()).key
    question = tr("Air pressure here, kPa (not reduced to sea level)")
    pressure_kpa = ask_number(question, 45, 112, unit="kPa")
    return _without_none(
        {"barometric_kpa": pressure_kpa, "timezone": ask(tr("Time zone"), _zone, zone)}
    )


def _zone(text: str) -> str:
    wanted = text.lower().replace(" ", "_")
    wanted = "shanghai" if wanted in ("beijing", "china", "北京", "中国") else wanted
    zones = sorted(available_timezones(), key=lambda zone: (zone.lower() != wanted, zone))
    for zone in zones:
        if wanted in (zone.lower(), zone.lower().rpartition("/")[2]):
            return zone
    raise ValueError(tr("Name it by a large city, as in Asia/Shanghai."))


def _calibration(earlier: dict[str, Any]) -> dict[str, Any]:
    _heading(tr("The span gas, from the bottle's certificate"))
    if bottle := earlier.get("span_gas"):
        say("  " + ", ".join(f"{name} {value:g}" for name, value in bottle.items()))
        if ask_yes(tr("Is it still this bottle?")):
            return earlier
    bottle = {
        name: ask_number(tr(words), low, high, unit="%" if name.endswith("_pct") else "ppm")
        for name, words, low, high in _BOTTLE
    }
    calibration = earlier | {"span_gas": _without_none(bottle)}
    if bottle["propane_ppm"]:
        question = tr("The analyser's propane factor, PEF, from its label")
        calibration["pef"] = ask_number(question, 0.3, 0.8, default=earlier.get("pef"))
    return _without_none(calibration)


def _as_toml(given: dict[str, Any]) -> str:
    """With a block for each instrument, as the manual shows them."""
    head = tomli_w.dumps({key: value for key, value in given.items() if key != "instrument"})
    blocks = ({k: v for k, v in block.items() if v != []} for block in given["instrument"])
    return head + "".join(f"\n[[instrument]]\n{_inline(block)}" for block in blocks)


def _inline(block: dict[str, Any]) -> str:
    tables = {key: value for key, value in block.items() if isinstance(value, dict)}
    text = tomli_w.dumps({key: value for key, value in block.items() if key not in tables})
    return text + "".join(
        f"\n[instrument.{key}]\n{tomli_w.dumps(value)}" for key, value in tables.items()
    )


def _changed(table: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value != defaults.get(key)}


def _without_none(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}
