"""A few seconds of one instrument, to show that its settings are right. Nothing is stored."""

import time
from dataclasses import dataclass, field

from msgspec.structs import replace

from pems.acquire.drivers import make_driver
from pems.acquire.link import STEP_S, Link
from pems.acquire.records import Kind, Record, read_clocks
from pems.model.sections.instrument import InstrumentSettings

PATIENCE_S = 8.0  # a Nano restarts on opening, and a GPS may be at its second baud rate
LISTEN_S = 1.5  # after the first reading, for the slower signals of a bus


@dataclass
class Trial:
    values: dict[str, float] = field(default_factory=dict)
    is_heard: bool = False
    is_understood: bool = False  # a GPS indoors is, though it has no value
    port_problem: str = ""
    fault: str = ""


def try_instrument(settings: InstrumentSettings) -> Trial:
    """It is only read: the pump is not started."""
    driver, trial = make_driver(settings), Trial()

    def keep(source: str, kind: Kind, data: bytes) -> Record:
        record = Record(*read_clocks(), source, kind, data)
        trial.is_heard |= kind == Kind.RECEIVED
        if kind == Kind.CLOSED:
            trial.port_problem = data.decode("utf-8", "replace")
        for sample in driver.feed(kind, record.monotonic_ns / 1e9, data):
            trial.is_understood = True
            trial.values |= sample.values
        return record

    link = Link(replace(settings, start_pump=False), keep, read_clocks)
    deadline_s = time.monotonic() + PATIENCE_S
    try:
        while link.step() and time.monotonic() < deadline_s:
            if trial.is_understood:
                deadline_s = min(deadline_s, time.monotonic() + LISTEN_S)
            time.sleep(STEP_S)
    finally:
        link.close()
    if "co2_pct" in trial.values and not trial.values.get("rpm"):
        trial.values.pop("rpm", None)  # an analyser's speed input, with nothing plugged into it
    trial.values = {k: v for k, v in trial.values.items() if k not in settings.ignore}
    trial.fault = driver.fault
    return trial
