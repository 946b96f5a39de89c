"""The day's verdict: the analysis of what is recorded, and what the crew can still put right."""

import json
import math
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from rich.text import Text

from pems.acquire.logbook import MODE_WORDS
from pems.acquire.monitor import Monitor
from pems.cli.live.panels import ENOUGH_S, FLASH, INVERSE, LOUD, left, right
from pems.model.language import language, later, tr
from pems.report.terminal import number, plain

PATIENCE_S = 300
UNCHECKED_S = 60  # of exhaust after the last check, as while the probe is taken out
MOST_POLLUTANTS = 6

_MODES = ("idle", "moving", "working")
_GRADES = {
    "good": (later("GOOD: every check passed."), INVERSE),
    "caution": (later("CAUTION: the factors can be used, with care."), FLASH),
    "unreliable": (later("UNRELIABLE: do not leave before the cause is found."), LOUD),
}
_TOPICS = {
    "valid_time": later("valid time"),
    "alignment": later("alignment"),
    "modes": later("modes"),
    "calibration": later("calibration"),
    "flow": later("flow"),
    "pm_filters": later("PM filters"),
    "sampling_error": later("sampling error"),
    "instrument_error": later("instrument error"),
}
# By a warning's code: what can be done about it on the site. Its fields fill the text.
_REMEDIES = {
    "instrument_silent": later("{instrument} gave no reading: check its port, and record again."),
    "bad_frames": later("Many frames of {instrument} were bad: check its cable or radio."),
    "instrument_fault": later("{instrument} reported a fault: see its own display."),
    "leak_check_failed": later("A leak check failed: find the leak, and record again."),
    "check_not_used": later("A zero or span check could not be used: undo it or repeat it."),
    "no_closing_check": later(
        "A gas or a day lacks a closing check. If today, feed each bottle (s)."
    ),
    "large_drift": later("{gas} drifted by over 4 %: check the bottle's values and the analyser."),
    "span_gas_changed": later("The span gas has changed: compare run.toml with the bottle."),
    "filter_not_stopped": later("Filter {filter} is still sampling: stop it (f)."),
    "filter_over_pause": later("Write down whether filter {filter}'s pump ran during the pause."),
    "delay_not_found": later("Rev the engine sharply a few times, to show the analyser's delay."),
    "little_valid_time": later("Much of the time is not valid: check the probe and the sensors."),
    "sensor_dead": later("A gas sensor read next to nothing: check it on span gas."),
    "sensor_may_be_dead": later("A gas sensor read next to nothing: check it on span gas."),
    "oxygen_balance": later("O2 and CO2 do not fit each other: check both on air and span gas."),
    "oxygen_off_in_air": later("O2 reads wrongly on air: check its cell."),
    "zero_off_in_air": later("A gas does not return to zero on air: make a zero check (z)."),
    "sample_leak": later("Air seems to leak into the sample: make a leak check (l)."),
    "sample_may_leak": later("Air seems to leak into the sample: make a leak check (l)."),
    "sensor_very_slow": later("A gas sensor is very slow: check the sample filter and the flow."),
    "sensor_supply_low": later("Measure the bridge's 5 V supply, and write it down."),
    "barometer_assumed": later("Write down the air pressure at the site."),
    "no_boost": later("Manifold pressure never rose: check the sensor's hose."),
    "map_off_at_idle": later("Stop the engine, and compare manifold pressure with the air's."),
    "nox_level_shifts": later("NO changed its level during the day: make a span check (s)."),
    "speed_implausible": later("Compare the engine speed with the cab's tachometer."),
    "speed_signal_lost": later("The engine speed was lost at times: check the pickup."),
    "marks_contradicted": later("Some marks do not fit the fuel rate: write down what happened."),
    "no_flow": later("There is no g/h: copy the displacement from the engine's plate."),
    "no_work": later("There is no g/kWh: copy the rated power from the engine's plate."),
}


class ToDo(NamedTuple):
    code: str
    text: str


@dataclass(frozen=True)
class Verdict:
    grade: str | None = None  # None if the run could not be analysed
    problem: str = ""
    simulated: bool = False
    factors: list[dict[str, Any]] = field(default_factory=list)
    doubts: list[dict[str, Any]] = field(default_factory=list)  # the checks that are not good
    to_do: list[ToDo] = field(default_factory=list)
    other_warnings: int = 0

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"to_do": [one._asdict() for one in self.to_do]}


def analyse(source: Path) -> dict[str, Any]:
    """What `pems process` would say now, or else the `problem`. Nothing is written."""
    command = [sys.executable, "-m", "pems.cli.live.analyse", str(source.resolve())]
    try:
        done = subprocess.run(
            command, capture_output=True, stdin=subprocess.DEVNULL, timeout=PATIENCE_S
        )
        if done.returncode:
            return {"problem": done.stderr.decode("utf-8", "replace").strip().rpartition("\n")[2]}
        summary: dict[str, Any] = json.loads(done.stdout)
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        return {"problem": str(error)}
    return summary


def judge(summary: dict[str, Any], monitor: Monitor) -> Verdict:
    """Hold the monitor's lock while it still runs."""
    to_do = list(_missing_checks(summary, monitor))
    if "grade" not in summary:
        return Verdict(problem=summary["problem"], to_do=to_do)
    warnings = [note for note in summary["notes"] if note["level"] == "warning"]
    said = {"short_mode"}  # as minutes
    if any(one.code in ("closing_zero", "closing_span") for one in to_do):
        said.add("no_closing_check")
    warnings = [note for note in warnings if note["code"] not in said]
    remedies = [_remedy(note) for note in warnings]
    to_do = [*_short_modes(summary), *to_do, *filter(None, remedies)]
    return Verdict(
        grade=summary["grade"],
        simulated=summary["simulated"],
        factors=_headline(summary["factors"]),
        doubts=[check for check in summary["checks"] if check["grade"] != "good"],
        to_do=list({one.text: one for one in to_do}.values()),
        other_warnings=remedies.count(None),
    )


def _remedy(note: dict[str, Any]) -> ToDo | None:
    if note["code"] in _REMEDIES:
        return ToDo(note["code"], tr(_REMEDIES[note["code"]]).format_map(_Fields(note)))
    return ToDo(note["code"], note["text"]) if note["grade"] == "unreliable" else None


class _Fields(dict[str, Any]):
    def __missing__(self, key: str) -> str:
        return "?"


def _needed_modes(summary: dict[str, Any]) -> list[str]:
    """A machine that is weighted by its own day, such as a generator, need not idle or move."""
    if summary["mode_shares_basis"] == "observed":
        short = [note for note in summary["notes"] if note["code"] == "short_mode"]
        weighty = {note["mode"] for note in short if note["grade"] != "good"}
        return [mode for mode in _MODES if mode in weighty or mode == "working"]
    shares = summary["provenance"]["settings"]["method"]["mode_shares"]
    return [mode for mode in _MODES if not isinstance(shares, dict) or shares[mode]]


def _short_modes(summary: dict[str, Any]) -> Iterator[ToDo]:
    for mode in _needed_modes(summary):
        missing_s = ENOUGH_S - summary["quality"]["seconds_by_mode"].get(mode, 0)
        if missing_s > 0:
            minutes, word = math.ceil(missing_s / 60), tr(MODE_WORDS[mode])
            text = tr("Record {minutes} min more of {mode}.", minutes=minutes, mode=word)
            yield ToDo(f"more_{mode}", text)


def _missing_checks(summary: dict[str, Any], monitor: Monitor) -> Iterator[ToDo]:
    if not any(one.driver.SAMPLES_EXHAUST for one in monitor.replay.sources.values()):
        return
    logbook = monitor.replay.logbook
    refused_s = {n["time_s"] for n in summary.get("notes", ()) if n["code"] == "check_not_used"}
    for kind, text in (
        ("zero", tr("Make a closing zero check (z).")),
        ("span", tr("Make a closing span check (s).")),
    ):
        times_s = [t for t, entry in logbook.entries if entry.type == kind and t not in refused_s]
        since = monitor.seconds_by_mode(max(times_s, default=0))
        if not times_s or since.total() - since["exclude"] > UNCHECKED_S:
            yield ToDo(f"closing_{kind}", text)
    if not logbook.of("leak"):
        yield ToDo("leak_check", tr("Make a leak check (l)."))


def _headline(factors: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each pollutant's composite, or else the mean of all its seconds."""
    chosen = {}
    for mode in ("all", "composite"):
        for row in factors:
            if row["mode"] == mode and row["value"] is not None:
                chosen[row["pollutant"], row["unit"]] = row
    return list(chosen.values())


def verdict_rows(verdict: Verdict) -> list[Text]:
    """The most urgent first, since a small window shows only the top."""
    if verdict.grade is None:
        rows = [Text(f" {tr('NO RESULT: the run cannot be analysed yet.')} ", LOUD)]
        rows.append(plain(verdict.problem))
    else:
        words, style = _GRADES[verdict.grade]
        simulated = f" {tr('(simulated)')}" if verdict.simulated else ""
        rows = [Text(f" {tr(words)}{simulated} ", style)]
    if verdict.to_do:
        rows.append(Text(tr("Before you leave:"), "bold"))
        rows += [plain(f" - {one.text}") for one in verdict.to_do]
    elif verdict.grade:
        rows.append(Text(tr("Nothing is left to put right on the site."), "bold"))
    # PM has no composite unless each mode had a filter, while the gases may have one.
    for mode, heading in (("composite", tr("Composite")), ("all", tr("All modes"))):
        rows += _factor_rows(heading, [one for one in verdict.factors if one["mode"] == mode])
    if verdict.doubts:
        topics = (tr(_TOPICS.get(one["code"], one["topic"].lower())) for one in verdict.doubts)
        joined = ("、" if language() == "zh" else ", ").join(topics)
        rows.append(plain(tr("In doubt: {topics}.", topics=joined)))
    if verdict.other_warnings:
        rows.append(Text(tr("More warnings in the report: {count}.", count=verdict.other_warnings)))
    return rows


def _factor_rows(heading: str, factors: list[dict[str, Any]]) -> list[Text]:
    """Pollutants run across, so that three rows hold them all."""
    values = {(one["pollutant"], one["unit"]): one["value"] for one in factors}
    units = [unit for unit in ("g/h", "g/kg", "g/kWh") if any(key[1] == unit for key in values)]
    names = list(dict.fromkeys(name for name, unit in values if unit in units and name != "fuel"))
    names = names[:MOST_POLLUTANTS]
    if not names:
        return []
    rows = [Text(left(heading, 12) + "".join(right(name, 10) for name in names), "underline")]
    for unit in units:
        cells = (right(number(values.get((name, unit))), 10) for name in names)
        rows.append(Text(left(unit, 12) + "".join(cells)))
    return rows
