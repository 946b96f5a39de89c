"""What the crew can record, from the keyboard and from a phone alike."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from pems.acquire.guided import CheckKind, GasCheck, LeakCheck
from pems.acquire.logbook import LONGEST_CHECK_S, MODE_WORDS, Entry
from pems.acquire.monitor import Monitor
from pems.config.settings import parse_settings, read_toml
from pems.model.channels import CHANNELS
from pems.model.errors import InputError
from pems.model.language import tr
from pems.model.wording import printable

LONGEST_NOTE = 500


class Reply(NamedTuple):
    text: str
    loud: bool = False


def stopwatch(seconds: float) -> str:
    minutes, rest = divmod(max(int(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"


class Crew:
    """Hold the monitor's lock. All but `mark` and `note` need `is_current` to be true."""

    def __init__(
        self, monitor: Monitor, prepared_filters: Sequence[str] = (), source: Path | None = None
    ) -> None:
        self.monitor = monitor
        self.check: GasCheck | LeakCheck | None = None  # the one under way
        self.last_reply = Reply("")
        self.replies = 0
        self._prepared, self._source = prepared_filters, source
        self._logbook, self._enter = monitor.replay.logbook, monitor.recorder.enter

    @property
    def is_current(self) -> bool:
        """Whether every entry has come back through the journal."""
        return self.monitor.is_live and self.monitor.entries == self.monitor.recorder.entries

    def say(self, text: str, *, loud: bool = False) -> Reply:
        self.last_reply, self.replies = Reply(text, loud), self.replies + 1
        return self.last_reply

    def mark(self, label: str) -> Reply:
        if self.check:
            self.cancel_check()
        self._enter(Entry("mark", label))
        if label == "auto":
            return self.say(tr("From now on, modes are found automatically."))
        return self.say(tr("Marked {mode}.", mode=tr(MODE_WORDS[label])))

    def note(self, text: str) -> Reply:
        text = printable(" ".join(text.split()))[:LONGEST_NOTE]
        self._enter(Entry("note", text))
        return self.say(tr("Noted: {text}", text=text))

    def next_filter(self) -> str:
        return self._logbook.next_filter_id(self._prepared)

    def switch_filter(self) -> Reply:
        if running := self._logbook.running_filter():
            self._enter(Entry("filter_end", running.filter_id))
            return self.say(tr("Filter {name} stopped.", name=running.filter_id))
        self._enter(Entry("filter_start", name := self.next_filter()))
        return self.say(tr("Filter {name} started.", name=name))

    def undo(self) -> Reply:
        if not (last := self._logbook.to_undo()):
            return self.say(tr("Nothing to undo since the logger was started."))
        self._enter(Entry("undo"))
        ago = stopwatch(self.monitor.now_s() - last.time_s)
        return self.say(tr("Undone, from {ago} ago: {what}.", ago=ago, what=last.entry.describe()))

    def redo(self) -> Reply:
        if not (last := self._logbook.to_redo()):
            return self.say(tr("Nothing to redo."))
        self._enter(Entry("redo"))
        return self.say(tr("Put back: {what}.", what=last.entry.describe()))

    def start_check(self, kind: CheckKind) -> GasCheck | LeakCheck:
        """A gas that is already steady is taken at once."""
        if self.check:
            self.cancel_check()
        self._enter(Entry("check_start", kind))
        self.say("")
        now_s = self.monitor.now_s()
        if kind == "leak":
            self.check = LeakCheck(now_s)
            return self.check
        self._read_bottle()
        self.check = check = GasCheck(kind, now_s, self.monitor.try_check(kind, now_s))
        if check.outcome.is_ready:
            self._take(check)
        return check

    def follow_check(self) -> None:
        check, now_s = self.check, self.monitor.now_s()
        if isinstance(check, GasCheck) and check.follow(self.monitor, now_s):
            self._take(check)
        elif isinstance(check, LeakCheck) and (ok := check.follow(self.monitor, now_s)) is not None:
            self.end_leak_check(passed=ok)
        elif check and now_s - check.started_s > LONGEST_CHECK_S:
            self.cancel_check()
            self.say(tr("The check was NOT TAKEN: five minutes have passed."), loud=True)

    def go_on(self) -> None:
        """Enter: take the gas now, or start timing the leak check."""
        check, now_s = self.check, self.monitor.now_s()
        if isinstance(check, LeakCheck):
            check.sealed_s = check.sealed_s or now_s
        elif check:
            check.follow(self.monitor, now_s)
            if check.outcome.readings:
                self._take(check)
            else:
                self.say(tr("NOT TAKEN: {problem}.", problem=check.outcome.problem), loud=True)

    def end_leak_check(self, *, passed: bool) -> None:
        self._finish(Entry("leak", "pass" if passed else "fail"))
        if passed:
            self.say(tr("Leak check PASSED. Free the probe."))
        else:
            self.say(tr("Leak check FAILED. Tighten the trap and hoses, and repeat."), loud=True)

    def cancel_check(self) -> None:
        self._enter(Entry("check_end"))
        self.check = None
        self.say(tr("The check was cancelled."))

    def _take(self, check: GasCheck) -> None:
        passed = check.outcome.passed
        bottle = self.monitor.settings.calibration.span_gas if check.kind == "span" else None
        entry = Entry(check.kind, "pass" if passed else "fail", bottle)
        self._finish(entry)
        rows, readings = check.outcome.rows, check.outcome.readings
        lacking = ", ".join(CHANNELS[r.channel].label for r in rows if r.channel not in readings)
        if passed and lacking:  # a dead cell looks like a gas that is in another bottle
            text = tr(
                "{gases} NOT CHECKED. Feed its own bottle, or see to its cell.", gases=lacking
            )
            self.say(text, loud=True)
        elif passed:
            self.say(tr("The {check} PASSED.", check=entry.describe()))
        else:
            text = tr(
                "The {check} FAILED. Adjust the analyser, and repeat.", check=entry.describe()
            )
            self.say(text, loud=True)

    def _finish(self, entry: Entry) -> None:
        assert self.check is not None
        self.check.is_taken = True
        self._enter(entry)
        self._enter(Entry("check_end"))
        self.check = None

    def _read_bottle(self) -> None:
        """A new bottle then needs no restart. A file that is half edited changes nothing."""
        if self._source:
            with suppress(InputError, OSError):
                now = parse_settings(read_toml(self._source), self._source).calibration
                self.monitor.settings = replace(self.monitor.settings, calibration=now)
