"""What the phone shows, and what its buttons do. None can stop the logger or reach a port."""

import threading
import time
from collections import OrderedDict
from typing import Annotated, Any, Literal

import msgspec

from pems.acquire.alarms import alarms
from pems.acquire.crew import LONGEST_NOTE, Crew, Reply, stopwatch
from pems.acquire.logbook import MODE_WORDS
from pems.cli.live import panels
from pems.model.channels import CHANNELS
from pems.model.language import tr

STATE_EVERY_S = 0.2  # however many phones ask
STALE_S = 10.0  # a press that took longer to come would put its mark at a wrong time
PATIENCE_S = 2.0
REMEMBERED = 1000


class Press(msgspec.Struct, forbid_unknown_fields=True):
    id: Annotated[str, msgspec.Meta(min_length=1, max_length=64)]  # the same when it is repeated
    action: Literal["idle", "moving", "working", "exclude", "auto", "filter", "note", "undo"]
    seen_s: float  # `time_s` and
    seen_changes: int  # `changes` of the state that the phone showed
    text: Annotated[str, msgspec.Meta(max_length=LONGEST_NOTE)] = ""


class Panel:
    def __init__(self, crew: Crew) -> None:
        self._crew, self._monitor = crew, crew.monitor
        self._state, self._state_s = b"", float("-inf")
        self._answered: OrderedDict[str, dict[str, Any]] = OrderedDict()
        self._pressing = threading.Lock()

    def state(self) -> bytes:
        if time.monotonic() - self._state_s > STATE_EVERY_S:
            with self._monitor.lock:
                self._state, self._state_s = msgspec.json.encode(self._read()), time.monotonic()
        return self._state

    def press(self, press: Press) -> dict[str, Any]:
        with self._pressing:
            if press.id not in self._answered:
                is_done, reply = self._obey(press)
                self._answered[press.id] = {"done": is_done, "text": reply.text}
                if len(self._answered) > REMEMBERED:
                    self._answered.popitem(last=False)
                self._state_s = float("-inf")
            return self._answered[press.id]

    def _obey(self, press: Press) -> tuple[bool, Reply]:
        crew, monitor, action = self._crew, self._monitor, press.action
        deadline_s = time.monotonic() + PATIENCE_S
        while action in ("filter", "undo") and not crew.is_current:
            if time.monotonic() > deadline_s:
                break
            time.sleep(0.05)
        with monitor.lock:
            if monitor.recorder.stop.is_set():
                return False, Reply(tr("NOT RECORDED: the logger has stopped."))
            if action == "note":
                has_text = bool(press.text.strip())
                return has_text, crew.note(press.text) if has_text else Reply("")
            if not abs(monitor.now_s() - press.seen_s) <= STALE_S:
                return False, Reply(tr("NOT RECORDED: it came too late. Press again."))
            if action in MODE_WORDS:
                return True, crew.mark(action)
            # Somebody else may have just stopped the filter, or made the entry to be undone.
            if not crew.is_current or press.seen_changes != monitor.replay.logbook.changes:
                return False, Reply(tr("NOT RECORDED: something has just changed. Look again."))
            return True, crew.switch_filter() if action == "filter" else crew.undo()

    def _read(self) -> dict[str, Any]:
        monitor = self._monitor
        now_s, logbook = monitor.now_s(), monitor.replay.logbook
        raised = [f"{title}: {advice}" for title, advice in alarms(monitor, now_s)]
        state = {
            "time_s": now_s,
            "alarms": raised,
            "ready": monitor.is_live and not monitor.failure,
        }
        if not state["ready"]:
            return state
        running, last = logbook.running_filter(), logbook.to_undo()
        seconds = monitor.seconds_by_mode()
        return state | {
            "changes": logbook.changes,
            "mode": logbook.mode(),
            "minutes": {mode: round(seconds[mode] / 60, 1) for mode in MODE_WORDS},
            "readings": [
                (
                    panels.channel_label(name),
                    "-" if value is None else panels.reading(name, value),
                    CHANNELS[name].unit,
                )
                for name in panels.heard_channels(monitor)
                for value in [monitor.latest(name, now_s)]
            ],
            "sampling": bool(running),
            "filter": tr("Stop filter {name}", name=running.filter_id)
            if running
            else tr("Start filter {name}", name=self._crew.next_filter()),
            "filter_state": stopwatch(now_s - (running.start_s or 0)) if running else "",
            "undo": last.entry.describe() if last else "",
        }
