"""One sitting of the logger, from the checks before it to the summary after it."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from pems.acquire.journal import JOURNAL_FILE, journal_files
from pems.acquire.monitor import Monitor
from pems.acquire.recorder import Recorder, check_recordable
from pems.acquire.replay import read_starts
from pems.cli.live.filter_sheet import add_logged_filters, prepared_filters
from pems.cli.live.headless import watch_headless
from pems.cli.options import print_json
from pems.config.settings import parse_settings, read_toml
from pems.model.errors import InputError
from pems.model.settings import Settings
from pems.readers.folder import FILTERS_FILE, SETTINGS_FILE, find_table
from pems.report.terminal import console, plain, print_warnings, table

if TYPE_CHECKING:
    from pems.simulate.demo import Rehearsal

DEMO_WARM_UP_S = 3.0


def log_run(
    run: Path, *, headless: bool, duration_s: float | None, demo: bool, as_json: bool
) -> bool:
    """Whether every instrument was heard and everything was saved."""
    source = run if run.suffix == ".toml" else run / SETTINGS_FILE
    folder = source.parent
    with ExitStack() as stack:
        rehearsal = stack.enter_context(_rehearse(source).running()) if demo else None
        settings = _read_settings(source, demo=demo)
        instruments = rehearsal.instruments if rehearsal else settings.instrument
        check_recordable(instruments, source)
        recorder = Recorder(folder, instruments, duration_s=duration_s, simulated=demo)
        monitor = Monitor(recorder, settings)
        monitor.thread.start()
        stack.enter_context(_stopping_on_signals(recorder))
        stack.enter_context(recorder)
        is_awake = _keep_awake(stack)
        if not headless and not as_json and sys.stdin.isatty() and sys.stdout.isatty():
            from pems.cli.live.screen import LiveScreen

            screen = LiveScreen(monitor, prepared_filters(folder, settings), rehearsal, is_awake)
            screen.run(mouse=False)
            if not screen.return_code:
                recorder.stop.set()
        elif not is_awake:
            print_warnings(["The computer cannot be kept awake. Switch off its sleep timer."])
        watch_headless(monitor)  # also takes over from a screen that has failed
    monitor.thread.join()
    add_logged_filters(folder, monitor.replay.logbook.filters())
    return _summarise(monitor, folder, as_json)


def _read_settings(source: Path, *, demo: bool) -> Settings:
    if not source.is_file():
        raise InputError(f"{source}: no such file. Make it with `pems init`, and add instruments.")
    settings = parse_settings(read_toml(source), source)
    simulated = [one.port == "demo" for one in settings.instrument]
    if demo and not (settings.simulated and all(simulated)):
        raise InputError(f"{source}: this is not a rehearsal's run. Give --demo a new folder.")
    if not demo and any(simulated):
        raise InputError(f"{source}: this run has simulated instruments. Add --demo.")
    first = (
        next(read_starts(source.parent / JOURNAL_FILE), None)
        if journal_files(source.parent)
        else None
    )
    if first and first.simulated != demo:
        raise InputError(
            f"{source.parent}: real and simulated readings cannot share a run. Copy run.toml into "
            "a new folder, and record there."
        )
    return settings


def _rehearse(source: Path) -> "Rehearsal":
    from pems.simulate.demo import Rehearsal, demo_day, write_demo_settings

    day = demo_day()
    if not source.exists() and not journal_files(source.parent):
        write_demo_settings(source, day)
    return Rehearsal(day, _read_settings(source, demo=True).instrument, DEMO_WARM_UP_S)


@contextmanager
def _stopping_on_signals(recorder: Recorder) -> Iterator[None]:
    """Ends the recording in good order. Closing a Windows console leaves no time, like a kill."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    earlier = {
        number: signal.signal(number, lambda *_: recorder.stop.set())
        for number in numbers
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN  # as by nohup
    }
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _keep_awake(stack: ExitStack) -> bool:
    with suppress(Exception):  # never a reason not to record
        from wakepy import keep

        return bool(stack.enter_context(keep.presenting(on_fail="pass")).active)
    return False


def _summarise(monitor: Monitor, folder: Path, as_json: bool) -> bool:
    recorder, sources = monitor.recorder, monitor.replay.sources
    tallies = {
        name: {"readings": one.readings, **asdict(one.counts), "disconnections": one.disconnections}
        for name, one in sources.items()
    }
    started_s = max(monitor.replay.starts_s, default=0)
    warnings = [
        f"{name} gave no reading. Check its protocol, port and baud rate."
        for name, watch in monitor.watches.items()
        if not (monitor.failure or (watch.samples and watch.samples[-1].time_s > started_s))
    ]
    if recorder.disk_problem:
        warnings.append(
            f"The last {recorder.unsaved_s:.0f} s could not be saved ({recorder.disk_problem}). "
            "What came before is in the journal."
        )
    if recorder.dropped:
        warnings.append(f"{recorder.dropped} records were lost while the disk was full.")
    print_warnings(warnings)
    if as_json:
        print_json(
            {
                "format": 1,
                "journal": str(recorder.journal.path),
                "simulated": monitor.settings.simulated,
                "instruments": tallies,
                "warnings": warnings,
            }
        )
    else:
        headers = ("Instrument", "Readings", "Corrupt", "Late", "Missed", "Restarts", "Unplugged")
        rows = [(name, *map(str, tally.values())) for name, tally in tallies.items()]
        what = "the simulated run" if monitor.settings.simulated else "the run"
        console().print(table(headers, rows))
        console().print()
        if running := monitor.replay.logbook.running_filter():
            console().print(plain(f"Filter {running.filter_id} is still sampling."))
        if monitor.replay.logbook.filters():
            sheet = find_table(folder, FILTERS_FILE) or folder / FILTERS_FILE
            console().print(plain(f"Type the filters' weights into {sheet}."), soft_wrap=True)
        console().print(plain(f'To process {what}: pems process "{folder}"'), soft_wrap=True)
    return not warnings
