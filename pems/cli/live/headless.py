"""Unattended logging: alarms as they come and go, and a line of status each minute."""

import time
from contextlib import suppress

from pems.acquire.alarms import alarms, state_of
from pems.acquire.monitor import Monitor
from pems.cli.live.pages import qr_rows
from pems.model.language import later, tr
from pems.report.terminal import console, plain

STATUS_EVERY_S = 60.0
NOT_AWAKE = later("This computer cannot be kept awake. Switch off its sleep timer.")


def watch_headless(monitor: Monitor) -> None:
    """Until the recorder stops. Printing may block or fail without harm to the recording."""
    raised: set[str] = set()
    status_due_s = 0.0
    if not monitor.recorder.stop.is_set():
        _say(tr("Recording to {path}. Ctrl+C stops.", path=monitor.recorder.journal.path))
    while not monitor.recorder.stop.is_set():
        time.sleep(0.5)  # not a wait on the event, which a signal handler on this thread sets
        with monitor.lock:
            now_s = monitor.now_s()
            current = dict(alarms(monitor, now_s))
            new = [title for title in current if title not in raised]
            lines = [f"{tr('ALARM')} {title}: {current[title]}" for title in new]
            lines += [tr("Over: {alarm}", alarm=title) for title in sorted(raised - current.keys())]
            if monitor.is_live and now_s >= max(status_due_s, monitor.replay.starts_s[-1] + 5):
                status_due_s = now_s + STATUS_EVERY_S
                lines.append("; ".join(_status(monitor, name, now_s) for name in monitor.watches))
        raised = set(current)
        for line in lines:
            _say(line)


def print_addresses(addresses: list[str]) -> None:
    with suppress(OSError, SystemExit):
        errors = console(stderr=True)
        for row in qr_rows(addresses[0]) if addresses and errors.is_terminal else ():
            errors.print(row)
    for address in addresses:
        _say(tr("On the phone, open {address}", address=address))


def _status(monitor: Monitor, name: str, now_s: float) -> str:
    readings = monitor.replay.sources[name].readings
    state = tr(state_of(monitor, name, now_s))
    return tr("{name} {state}, {count} readings", name=name, state=state, count=readings)


def _say(line: str) -> None:
    with suppress(OSError, SystemExit):  # rich exits on a broken pipe
        console(stderr=True).print(plain(f"{time.strftime('%H:%M:%S')} {line}"), soft_wrap=True)
