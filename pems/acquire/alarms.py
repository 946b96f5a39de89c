"""What the crew must act on now. docs/field-guide.md explains each alarm."""

import shutil
from collections.abc import Iterator
from typing import NamedTuple

from pems.acquire.monitor import FRESH_S, Monitor, Watch
from pems.acquire.ports import SERIAL_MOUSE
from pems.acquire.replay import Source
from pems.model.channels import AIR_CO2_PCT, ENGINE_RUNNING_RPM
from pems.model.flags import Flag
from pems.model.language import later, tr

LOW_DISK_BYTES = 200_000_000
FROZEN_S = 20.0  # while another instrument sees the load change
SURELY_FROZEN_S = 180.0  # a coarse analyser can hold still through a shorter idle
SAMPLE_LINE_S = 12.0  # the longest that gas takes to reach the analyser
AIR_S = 10.0
LOW_FLOW_S = 3.0  # longer than the logger takes to start the pump
AFTER_CHECK_S = 120.0

NO_SPEED_S = 20.0
LONG_EXCLUDED_S = 300  # of exhaust

# In capitals if it is an alarm.
STATE_WORDS = (
    later("ok"), later("connecting"), later("warming up"), later("zeroing"), later("testing"),
    later("low flow"), later("in air"), later("span gas"), later("NO PORT"), later("SILENT"),
    later("GARBLED"), later("LOW FLOW"), later("AIR"), later("FROZEN"), later("FAULT"),
    later("ZERO FAILED"),
)  # fmt: skip
_STATES = (
    (Flag.WARMING_UP, "warming up"),
    (Flag.ZEROING, "zeroing"),
    (Flag.CALIBRATING, "testing"),
)
_LOAD_CHANGES = {"rpm": 150.0, "map_kpa": 10.0, "co2_pct": 1.0}


class Alarm(NamedTuple):
    title: str  # stays the same for as long as the alarm lasts
    advice: str


def free_bytes(monitor: Monitor) -> int:
    try:
        return shutil.disk_usage(monitor.recorder.journal.path.parent).free
    except OSError:
        return 0


def age_s(watch: Watch, now_s: float) -> float | None:
    return max(now_s - watch.samples[-1].time_s, 0) if watch.samples else None


def state_of(monitor: Monitor, name: str, now_s: float) -> str:
    """In capitals if it is an alarm."""
    source, watch = monitor.replay.sources[name], monitor.watches[name]
    age = age_s(watch, now_s)
    if source.port_problem:
        return "NO PORT"
    if age is None or age > FRESH_S:
        if now_s - monitor.replay.starts_s[-1] <= FRESH_S:
            return "connecting"
        return "GARBLED" if source.heard_s and now_s - source.heard_s < FRESH_S else "SILENT"
    for flag, state in _STATES:
        if watch.samples[-1].flags & flag:
            return state
    if source.driver.zero_failed:
        return "ZERO FAILED"
    if watch.samples[-1].flags & Flag.LOW_FLOW:
        lasts = watch.samples[-1].time_s - watch.flowing_s > LOW_FLOW_S
        is_capped = monitor.replay.logbook.is_checking(now_s - SAMPLE_LINE_S)
        return "LOW FLOW" if lasts and not is_capped else "low flow"
    if now_s < watch.bottle_until_s:
        return "span gas"
    rpm = monitor.latest("rpm", now_s)
    if rpm is None or rpm >= ENGINE_RUNNING_RPM:
        if watch.samples[-1].time_s - watch.exhaust_s > AIR_S:
            return "in air" if _air_is_expected(monitor, now_s) else "AIR"
        if _is_frozen(monitor, watch, now_s):
            return "FROZEN"
    return "FAULT" if watch.samples[-1].flags & Flag.SENSOR_FAULT else "ok"


def _air_is_expected(monitor: Monitor, now_s: float) -> bool:
    logbook = monitor.replay.logbook
    if logbook.mode() == "exclude" or logbook.is_checking(now_s - AFTER_CHECK_S):
        return True
    return any(now_s - t < AFTER_CHECK_S for t, _ in logbook.of("zero", "span"))


def _is_frozen(monitor: Monitor, watch: Watch, now_s: float) -> bool:
    still_s, values = now_s - watch.changed_s, watch.samples[-1].values
    if still_s < FROZEN_S or len(values) < 2 or values.get("co2_pct", 1) < AIR_CO2_PCT:
        return False
    for channel, change in _LOAD_CHANGES.items():
        other = monitor.watch_of(channel, now_s)
        if other and other is not watch:
            seen = other.between(channel, watch.changed_s + 3, now_s - SAMPLE_LINE_S)
            if seen and max(seen) - min(seen) > change:
                return True
    return still_s > SURELY_FROZEN_S


def alarms(monitor: Monitor, now_s: float) -> Iterator[Alarm]:
    """The worst first."""
    recorder = monitor.recorder
    if recorder.dropped and recorder.disk_problem:
        yield Alarm(tr("DISK FULL OR FAILING"), tr("free some space now; data are being lost"))
    elif recorder.disk_problem:
        advice = tr("free some space and do not quit; data wait in memory")
        yield Alarm(tr("DISK FULL OR FAILING"), advice)
    elif free_bytes(monitor) < LOW_DISK_BYTES:
        yield Alarm(tr("DISK NEARLY FULL"), tr("free some space now"))
    if monitor.failure:
        yield Alarm(tr("DISPLAY STOPPED"), f"{tr('the recording goes on')} ({monitor.failure})")
    if monitor.failure or not monitor.is_live:
        return
    states = {name: state_of(monitor, name, now_s) for name in monitor.watches}
    for name, state in states.items():
        if state.isupper():
            yield Alarm(f"{name} {tr(state)}", _advice(state, monitor.replay.sources[name]))
    # An instrument that is not heard at all has its own alarm.
    if not {"NO PORT", "SILENT", "GARBLED"} & {*states.values()} and _lacks_speed(monitor, now_s):
        advice = tr("there is exhaust but no rpm; check the pickup or the bus")
        yield Alarm(tr("NO ENGINE SPEED"), advice)
    for marked_s, _ in monitor.replay.logbook.of("mark")[-1:]:
        if monitor.seconds_by_mode(marked_s)["exclude"] > LONG_EXCLUDED_S:
            yield Alarm(tr("STILL EXCLUDED"), tr("mark a mode, or x again if that is meant"))


def _lacks_speed(monitor: Monitor, now_s: float) -> bool:
    gas, speed = monitor.watch_of("co2_pct", now_s), monitor.watch_of("rpm", now_s)
    since_s = now_s - NO_SPEED_S
    if gas is None or since_s < max(monitor.replay.starts_s[-1], gas.bottle_until_s):
        return False
    if _air_is_expected(monitor, now_s) or gas.samples[-1].flags:
        return False
    if min(gas.between("co2_pct", since_s, now_s), default=0) <= 1:
        return False
    fastest = [max(w.between("rpm", since_s, now_s), default=0) for w in monitor.watches.values()]
    return max(fastest) < ENGINE_RUNNING_RPM and bool(speed or monitor.expects_engine_speed())


def describe_fault(source: Source) -> str:
    return ", ".join(map(tr, source.driver.fault.split(", ")))


def _advice(state: str, source: Source) -> str:
    if state == "NO PORT" and source.port_problem == SERIAL_MOUSE:
        return tr(SERIAL_MOUSE)
    cause = tr(source.driver.rejection) or tr("late frames")
    return {
        "NO PORT": f"{tr('plug it in, or close the program that has it')} ({source.port_problem})",
        "SILENT": tr("check its power, cable and baud rate"),
        "GARBLED": f"{tr('check protocol and baud rate')} ({cause})",
        "LOW FLOW": tr("start the pump (p), or clear the filter, trap and line"),
        "AIR": tr("it is breathing air; check the probe and the line"),
        "FROZEN": tr("its readings do not change; check the pump or restart it"),
        "FAULT": describe_fault(source),
        "ZERO FAILED": tr("give it clean air, and zero it again (a)"),
    }[state]
