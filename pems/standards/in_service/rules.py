"""The rules by name, and the settings under which each takes its data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pems.analysis.result import Analysis
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.standards.in_service import china, eu, nte, two_bin
from pems.standards.in_service.evaluation import Evaluation
from pems.standards.in_service.record import Record, record_of


@dataclass(frozen=True)
class Rule:
    title: str
    pollutants: tuple[str, ...]  # a second without one of them is lost
    evaluate: Callable[[Record, Notes], Evaluation]


_GASES = ("CO2", "CO", "HC", "NOx")
RULES = {
    "eu-2017-655": Rule("Regulation (EU) 2017/655, as amended by 2022/2387", _GASES, eu.evaluate),
    "hj-1014": Rule("HJ 1014-2020, Annex E", ("CO", "NOx"), china.evaluate),
    "us-nte": Rule("Not-to-exceed, 40 CFR 1039.101(e)", (*_GASES[1:], "PM2.5"), nte.evaluate),
    "us-two-bin": Rule("Two bins, 40 CFR 1036.530", (*_GASES, "PM2.5"), two_bin.evaluate),
}

# Our own corrections that no rule provides for, by the setting that turns each off.
LEFT_OFF = {
    ("alignment", "follow_changes"): "a delay that changes through the run",
    ("response", "correct"): "undoing a sensor's lag",
    ("cleaning", "spikes"): "removing spikes",
    ("marks", "correct_offset"): "correcting the time of marks",
    ("marks", "move_edges"): "moving the edges of idle",
    ("method", "nox_humidity_correction"): "any humidity correction but the rule's",
}


def settings_for_rules() -> dict[str, dict[str, Any]]:
    """In the shape of `run.toml`."""
    settings: dict[str, dict[str, Any]] = {}
    for section, key in LEFT_OFF:
        settings.setdefault(section, {})[key] = False
    return settings


def check_rule(name: str) -> None:
    if name not in RULES:
        raise InputError(f"{name!r} is not an in-service rule. {suggest(name, RULES)}")


def evaluate(name: str, analyses: Sequence[Analysis], notes: Notes) -> Evaluation:
    """`analyses` were made with `settings_for_rules`."""
    rule = RULES[name]
    return rule.evaluate(record_of(analyses, rule.pollutants, notes), notes)
