"""The live screen and its keys. It only watches: the recorder runs whether it is drawn or not."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.timer import Timer
from textual.widgets import Input, Static

from pems.acquire.alarms import alarms
from pems.acquire.crew import LONGEST_NOTE, Crew, stopwatch
from pems.acquire.drivers.base import Action
from pems.acquire.drivers.polled import NOT_READY
from pems.acquire.guided import CheckKind, GasCheck, LeakCheck
from pems.acquire.logbook import MODE_WORDS
from pems.acquire.monitor import Monitor
from pems.cli.live import pages, panels
from pems.cli.live.headless import NOT_AWAKE
from pems.cli.live.verdict import analyse, judge, verdict_rows
from pems.model.channels import AIR_CO2_PCT
from pems.model.language import later, tr
from pems.readers.folder import SETTINGS_FILE
from pems.report.terminal import plain

if TYPE_CHECKING:
    from pems.simulate.demo import Rehearsal

REFRESH_S = 1.0
CONFIRM_S = 6.0
MUTE_S = 120.0
MESSAGE_S = 60.0
PAGE_S = 120.0  # then the readings come back by themselves
HELD_KEY_S = 0.8  # a keyboard starts to repeat within this time
REPEAT_S = 0.35  # and then repeats well within this one

_MARK_KEYS = {"i": "idle", "m": "moving", "w": "working", "x": "exclude", "o": "auto"}
_CHECK_KEYS: dict[str, CheckKind] = {"l": "leak", "z": "zero", "s": "span"}
_NEED_LOGBOOK = ("f", "u", "r", "p", "enter", *_CHECK_KEYS)
_MISHAP_KEYS = {
    "1": "probe in air", "2": "span gas", "3": "frozen", "4": "unplugged", "5": "capped", "0": "",
}  # fmt: skip
_MISHAP_ROW = (
    ("1", later("air")), ("2", later("gas")), ("3", later("freeze")), ("4", later("unplug")),
    ("5", later("cap")), ("0", later("fix")),
)  # fmt: skip
_KEY_ROWS = (
    (*((key, MODE_WORDS[mode]) for key, mode in _MARK_KEYS.items()), ("f", later("filter"))),
    (("l", later("leak")), ("z", later("zero")), ("s", later("span")), ("n", later("note")),
     ("u", later("undo")), ("h", later("help")), ("q", later("quit"))),
)  # fmt: skip


class LiveScreen(App[None]):
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    CSS = """
    Screen { background: #ffffff; color: #000000; overflow: hidden; }
    Static { height: 1; text-wrap: nowrap; text-overflow: clip; }
    Input, Input:focus {
        dock: bottom; display: none; height: 1; border: none;
        background: #ffe000; color: #000000; background-tint: transparent;
    }
    Input > .input--placeholder { color: #000000; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c,ctrl+q", "quit", priority=True)]

    def __init__(
        self,
        monitor: Monitor,
        prepared_filters: list[str],
        rehearsal: "Rehearsal | None" = None,
        is_awake: bool = True,
        crew: Crew | None = None,
        phone_addresses: Callable[[], list[str]] | None = None,
        source: Path | None = None,
    ) -> None:
        super().__init__()
        self._monitor, self._recorder, self._rehearsal = monitor, monitor.recorder, rehearsal
        self._source = source or monitor.recorder.journal.path.with_name(SETTINGS_FILE)
        self._crew = crew or Crew(monitor, prepared_filters, self._source)
        self._phone_addresses, self._phone_turn = phone_addresses, 0
        self._lines = [Static(markup=False) for _ in range(24)]
        self._shown = [Text()] * len(self._lines)
        self._note = Input(
            placeholder=tr("Note: Enter saves, Esc cancels"), max_length=LONGEST_NOTE
        )
        self._keys: list[str] = []  # pressed, and waiting for the last entry to be read back
        self._last_key, self._last_key_s, self._repeats = "", 0.0, 0
        self._replies, self._message_s = 0, 0.0
        self._armed, self._armed_s = "", 0.0
        self._on_yes: Callable[[], object] = self.exit
        self._second_press: Timer | None = None
        self._page: list[Text] | None = None
        self._page_key, self._page_s = "", 0.0
        self._check: GasCheck | LeakCheck | None = None  # the last, whose result stays in sight
        self._analysis: threading.Thread | None = None
        self._muted: set[str] = set()
        self._muted_s, self._ticks, self._has_greeted = 0.0, 0, False
        if not is_awake:
            self._crew.say(tr(NOT_AWAKE), loud=True)
        if phone_addresses:
            self._show_phone()

    def compose(self) -> ComposeResult:
        yield from self._lines
        yield self._note

    def on_mount(self) -> None:
        self.set_interval(REFRESH_S, self._tick)
        self._draw()

    def on_key(self, event: events.Key) -> None:
        if self._note.display:
            if event.key == "escape":
                self._close_note()
        elif event.key in ("enter", "escape", "f1"):
            self._key("h" if event.key == "f1" else event.key)
        elif event.character:
            self._key(event.character.lower())  # Caps Lock must not lose a mark

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if event.value.strip():
            self._crew.note(event.value)
        self._close_note()

    async def action_quit(self) -> None:
        self._close_note()
        self._key("q")

    def _close_note(self) -> None:
        self._note.value, self._note.display = "", False
        self.screen.set_focus(None)
        self._draw()

    def _key(self, key: str) -> None:
        """A held key acts once. It sends what a second press sends, but more follows at once."""
        now_s = time.monotonic()
        is_held = key == self._last_key and now_s - self._last_key_s < HELD_KEY_S
        self._last_key, self._last_key_s = key, now_s
        self._repeats = self._repeats + 1 if is_held else 0
        if self._second_press:
            self._second_press.stop()
        if key == self._armed:
            if self._repeats <= 1:
                self._second_press = self.set_timer(REPEAT_S, self._confirm)
        elif key == "n" and not self._armed:
            self._note.display = True
            self.screen.set_focus(self._note)
        elif not is_held:
            self._keys.append(key)
            self._work_off_keys()

    def _work_off_keys(self) -> None:
        """Keys that depend on the logbook wait until it is up to date."""
        monitor = self._monitor
        while self._keys:
            with monitor.lock:
                if self._keys[0] in _NEED_LOGBOOK and not (
                    self._crew.is_current or monitor.failure
                ):
                    self.set_timer(0.1, self._work_off_keys)
                    break
                self._press(self._keys.pop(0))
        self._draw()
        self.set_timer(0.4, self._draw)

    def _press(self, key: str) -> None:
        crew = self._crew
        if self._armed and key == "y":
            self._confirm()
            return
        if self._armed:
            self._armed = ""
            crew.say(tr("Cancelled."))
        if key in _MISHAP_KEYS and self._rehearsal:
            self._rehearsal.mishap = _MISHAP_KEYS[key]
            return
        was_shown, self._page_key, self._page, self._check = self._page_key, "", None, crew.check
        if key in _MARK_KEYS:
            crew.mark(_MARK_KEYS[key])
        elif key in _NEED_LOGBOOK and self._monitor.failure:
            crew.say(
                tr("Not possible until the logger is restarted. Note the time (n)."), loud=True
            )
        elif crew.check and self._press_in_check(key):
            pass
        elif key in _CHECK_KEYS:
            self._check = crew.start_check(_CHECK_KEYS[key])
            self._page_s = time.monotonic()
        elif key == "c":
            self._phone_turn += was_shown == "c"
            self._show_phone()
        elif key in ("h", "?", "？") and was_shown != "h":
            self._show("h", pages.help_rows())
        elif act := self._actions().get(key):
            act()

    def _actions(self) -> dict[str, Callable[[], object]]:
        crew = self._crew
        return {
            "f": crew.switch_filter, "u": crew.undo, "r": crew.redo, "a": self._zero,
            "p": self._pump, "b": self._mute, "v": self._show_verdict, "q": self._quit,
        }  # fmt: skip

    def _press_in_check(self, key: str) -> bool:
        crew = self._crew
        if key == "escape":
            crew.cancel_check()
            self._check = None
        elif key == "enter" or (crew.check and _CHECK_KEYS.get(key) == crew.check.kind):
            crew.go_on()
        elif key in ("8", "9") and isinstance(crew.check, LeakCheck):
            crew.end_leak_check(passed=key == "8")
            self._check = None
        else:
            return False
        return True

    def _show(self, key: str, rows: list[Text]) -> None:
        self._page_key, self._page, self._page_s = key, rows, time.monotonic()

    def _show_phone(self) -> None:
        if self._phone_addresses:
            self._show("c", pages.phone_rows(self._phone_addresses(), self._phone_turn))
        else:
            self._crew.say(tr("For a phone, start the logger with --phone."))

    def _show_verdict(self) -> None:
        def work() -> None:
            summary = analyse(self._source)
            with self._monitor.lock:
                if self._page_key == "v":
                    rows = verdict_rows(judge(summary, self._monitor))
                    lines = [line for row in rows for line in row.wrap(self.console, 78)]
                    self._show("v", [Text(" ") + line for line in lines])

        self._show("v", [Text(" " + tr("Analysing the run. The recording goes on..."))])
        if not (self._analysis and self._analysis.is_alive()):
            self._analysis = threading.Thread(target=work, name="verdict", daemon=True)
            self._analysis.start()

    def _mute(self) -> None:
        self._muted = {alarm.title for alarm in alarms(self._monitor, self._monitor.now_s())}
        self._muted_s = time.monotonic()
        self._crew.say(tr("These alarms are silent for two minutes."))

    def _zero(self) -> None:
        has_gas = (self._monitor.latest("co2_pct", self._monitor.now_s()) or 0) >= AIR_CO2_PCT
        question = tr("Zero the analyser, though it holds NO CLEAN AIR?")
        question = question if has_gas else tr("Zero the analyser?")
        self._ask("a", question, lambda: self._order(Action.ZERO))

    def _pump(self) -> None:
        watch = self._monitor.watch_of("co2_pct", self._monitor.now_s())
        if watch and watch.samples[-1].flags & NOT_READY:  # exhaust would spoil a zero under way
            self._crew.say(tr("The analyser is busy: try again when it is ready."))
        elif not watch or watch.samples[-1].flags or self._recorder.pump_is_off:
            self._order(Action.PUMP_ON)
        else:
            self._ask("p", tr("Stop the pump?"), lambda: self._order(Action.PUMP_OFF))

    def _order(self, action: Action) -> None:
        if names := ", ".join(self._recorder.order(action)):
            self._crew.say(tr("The command was sent to {names}.", names=names))
        else:
            self._crew.say(tr("No connected analyser takes that command: use its own panel."))

    def _quit(self) -> None:
        question = tr("Stop recording?")
        if running := self._monitor.replay.logbook.running_filter():
            question = tr("Stop, though filter {name} is still sampling?", name=running.filter_id)
        if self._recorder.disk_problem:
            question = tr("Stop, AND LOSE WHAT THE DISK REFUSED?")
        self._ask("q", question, self.exit)

    def _ask(self, key: str, question: str, on_yes: Callable[[], object]) -> None:
        """What cannot be undone takes y, or the same key once more."""
        self._armed, self._armed_s, self._on_yes = key, time.monotonic(), on_yes
        self._crew.say(f"{question} {tr('y: yes')}", loud=True)

    def _confirm(self) -> None:
        if self._armed:
            self._armed = ""
            self._on_yes()
            self._draw()

    def _greet(self) -> None:
        """Says what the sitting before left running."""
        self._has_greeted, replay = True, self._monitor.replay
        running = replay.logbook.running_filter()
        if running and replay.stops and (running.start_s or 0) < replay.starts_s[-1]:
            text = tr(
                "Logger off for {pause}. Note whether filter {name}'s pump ran on (n).",
                name=running.filter_id,
                pause=stopwatch(replay.stops[-1][1]),
            )
            self._crew.say(text, loud=True)

    def _tick(self) -> None:
        if self._recorder.stop.is_set():
            self.exit()
        self._ticks += 1
        now_s = time.monotonic()
        with self._monitor.lock:
            if self._monitor.is_live and not self._has_greeted:
                self._greet()
            if self._crew.check:
                self._crew.follow_check()
                self._page_s = now_s
                if not self._crew.check:
                    self.bell()
            if now_s - self._page_s > PAGE_S:
                self._page_key, self._page, self._check = "", None, None
        if self._armed and now_s - self._armed_s > CONFIRM_S:
            self._armed = ""
            self._crew.say(tr("Cancelled."))
        if now_s - self._muted_s > MUTE_S:
            self._muted = set()
        if self._draw() - self._muted:
            self.bell()

    def _draw(self) -> set[str]:
        """Returns the titles of the alarms shown."""
        monitor = self._monitor
        with monitor.lock:
            now_s = monitor.now_s()
            raised, page = list(alarms(monitor, now_s)), self._page_rows(now_s)
            foot = self._foot(has_page=page is not None)
            rows = [panels.title(monitor, now_s)]
            rows += panels.alarm_rows(raised, flash=self._ticks % 2 == 1)
            room = max(min(len(self._lines), self.size.height) - len(foot), 1)
            if page is not None:
                rows += page
            elif monitor.is_live and not monitor.failure:
                progress = panels.progress_rows(monitor, now_s)
                rows += [*panels.instrument_rows(monitor, now_s)[:8], Text()]
                rows += panels.value_rows(monitor, now_s, max(room - len(rows) - len(progress), 1))
                rows += [Text()] * (len(rows) + len(progress) < room) + progress
            elif not monitor.failure:
                rows.append(Text(" " + tr("Recording. Reading what this run already holds...")))
        rows = [*rows, *[Text()] * room][:room] + foot
        rows += [Text()] * (len(self._lines) - len(rows))
        for position, row in enumerate(rows):
            if row != self._shown[position] or row.style != self._shown[position].style:
                self._lines[position].update(row, layout=False)
        self._shown = rows
        return {alarm.title for alarm in raised}

    def _page_rows(self, now_s: float) -> list[Text] | None:
        check = self._crew.check or self._check
        if self._page is None and check and (check is self._crew.check or check.is_taken):
            return pages.check_rows(check, now_s, is_over=check.is_taken)
        return self._page

    def _foot(self, *, has_page: bool) -> list[Text]:
        crew = self._crew
        if crew.replies != self._replies:
            self._replies, self._message_s = crew.replies, time.monotonic()
        text, loud = crew.last_reply
        is_fresh = text and time.monotonic() - self._message_s < MESSAGE_S
        rows = [plain(f" > {text} ", panels.FLASH if loud else "bold") if is_fresh else Text()]
        if self._rehearsal:
            doing = tr(MODE_WORDS.get(self._rehearsal.doing, ""))
            rows.append(panels.key_row(*_MISHAP_ROW) + "  " + tr("Now: {mode}", mode=doing))
        if crew.check and self._page is None:
            return [*rows, panels.key_row(("Enter", later("go on")), ("Esc", later("cancel")))]
        if has_page:
            return [*rows, panels.key_row(("Esc", later("back to the readings")))]
        return rows + [panels.key_row(*keys) for keys in _KEY_ROWS]
