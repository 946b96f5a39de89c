"""One sitting of the logger, from the checks before it to the summary after it."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from pems.acquire.crew import Crew
from pems.acquire.journal import JOURNAL_FILE, journal_files
from pems.acquire.monitor import Monitor
from pems.acquire.recorder import Recorder, check_recordable
from pems.acquire.replay import read_starts
from pems.cli.live.filter_sheet import add_logged_filters, prepared_filters
from pems.cli.live.headless import NOT_AWAKE, print_addresses, watch_headless
from pems.cli.live.verdict import Verdict, analyse, judge, verdict_rows
from pems.cli.options import print_json
from pems.config.settings import parse_settings, read_toml
from pems.model.errors import InputError
from pems.model.language import tr
from pems.model.settings import Settings
from pems.readers.folder import FILTERS_FILE, SETTINGS_FILE, find_table
from pems.report.terminal import console, plain, print_warnings, table

if TYPE_CHECKING:
    from pems.simulate.demo import Rehearsal

DEMO_WARM_UP_S = 3.0


def log_run(
    run: Path,
    *,
    headless: bool,
    duration_s: float | None,
    demo: bool,
    as_json: bool,
    phone_address: str | None = None,
    verdict: bool = True,
) -> bool:
    """Whether every instrument was heard and everything was saved."""
    source = run if run.suffix == ".toml" else run / SETTINGS_FILE
    folder = source.parent
    with ExitStack() as stack:
        rehearsal = stack.enter_context(_rehearse(source).running()) if demo else None
        settings = _read_settings(source, demo=demo)
        instruments = rehearsal.instruments if rehearsal else settings.instrument
        with _without_asammdf():
            check_recordable(instruments, source)
        phone = None
        if phone_address is not None:
            from pems.cli.live.phone.server import Phone

            phone = stack.enter_context(closing(Phone(phone_address)))
        recorder = Recorder(
            folder,
            instruments,
            duration_s=duration_s,
            simulated=demo,
            span_gas=settings.calibration.span_gas,
        )
        monitor = Monitor(recorder, settings)
        monitor.thread.start()
        stack.enter_context(_stopping_on_signals(recorder))
        stack.enter_context(recorder)
        is_awake = _keep_awake(stack)
        has_screen = not headless and not as_json and sys.stdin.isatty() and sys.stdout.isatty()
        prepared = prepared_filters(folder, settings) if has_screen or phone else []
        crew = Crew(monitor, prepared, source)
        if phone:
            phone.serve(crew)
        if has_screen:
            from pems.cli.live.screen import LiveScreen

            addresses = phone.addresses if phone else None
            screen = LiveScreen(monitor, prepared, rehearsal, is_awake, crew, addresses, source)
            screen.run(mouse=False)
            if not screen.return_code:
                recorder.stop.set()
        else:
            if not is_awake:
                print_warnings([tr(NOT_AWAKE)])
            if phone:
                print_addresses(phone.addresses())
        watch_headless(monitor)  # also takes over from a screen that has failed
    monitor.thread.join()
    add_logged_filters(folder, monitor.replay.logbook.filters())
    return _summarise(monitor, source, as_json=as_json, verdict=verdict)


def _read_settings(source: Path, *, demo: bool) -> Settings:
    if not source.is_file():
        raise InputError(f"{source}: no such file. Make it with `pems init --guided`.")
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
def _without_asammdf() -> Iterator[None]:
    """python-can, which checking a CAN port imports, would bring asammdf and pandas with it."""
    if "asammdf" in sys.modules:
        yield
        return
    sys.modules["asammdf"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules["asammdf"]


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


def _summarise(monitor: Monitor, source: Path, *, as_json: bool, verdict: bool) -> bool:
    tallies = {
        name: {"readings": one.readings, **asdict(one.counts), "disconnections": one.disconnections}
        for name, one in monitor.replay.sources.items()
    }
    warnings = _warnings(monitor)
    print_warnings(warnings)
    if not as_json:
        headers = (
            tr("Instrument"), tr("Readings"), tr("Corrupt"), tr("Late"), tr("Missed"),
            tr("Restarts"), tr("Unplugged"),
        )  # fmt: skip
        rows = [(name, *map(str, tally.values())) for name, tally in tallies.items()]
        console().print(table(headers, rows))
    has_readings = any(tally["readings"] for tally in tallies.values())
    judged = None
    if verdict and has_readings and not monitor.failure:
        waiting = console(stderr=True).status(tr("Analysing the run..."), spinner="line")
        with suppress(KeyboardInterrupt), waiting:
            judged = judge(analyse(source), monitor)
    if as_json:
        print_json(
            {
                "format": 1,
                "journal": str(monitor.recorder.journal.path),
                "simulated": monitor.settings.simulated,
                "instruments": tallies,
                "warnings": warnings,
                "verdict": judged and judged.as_dict(),
            }
        )
    else:
        _print_ending(monitor, source.parent, judged)
    return not warnings


def _warnings(monitor: Monitor) -> list[str]:
    recorder, started_s = monitor.recorder, max(monitor.replay.starts_s, default=0)
    warnings = [
        tr("{name} gave no reading. Check its protocol, port and baud rate.", name=name)
        for name, watch in monitor.watches.items()
        if not (monitor.failure or (watch.samples and watch.samples[-1].time_s > started_s))
    ]
    if recorder.disk_problem:
        warnings.append(
            tr(
                "The last {seconds:.0f} s could not be saved ({cause}). What came before is in "
                "the journal.",
                seconds=recorder.unsaved_s,
                cause=recorder.disk_problem,
            )
        )
    if recorder.dropped:
        count = recorder.dropped
        warnings.append(tr("{count} records were lost while the disk was full.", count=count))
    return warnings


def _print_ending(monitor: Monitor, folder: Path, judged: Verdict | None) -> None:
    for row in verdict_rows(judged) if judged else ():
        console().print(row)
    lines = []
    if judged and judged.to_do:
        flag = " --demo" if monitor.settings.simulated else ""
        lines.append(tr("To record more:") + f' pems log{flag} "{folder}"')
    if monitor.replay.logbook.filters():
        sheet = find_table(folder, FILTERS_FILE) or folder / FILTERS_FILE
        lines.append(tr("Type the filters' weights into {path}.", path=sheet))
    lines.append(tr("For the full report:") + f' pems process "{folder}"')
    for line in lines:
        console().print(plain(line), soft_wrap=True)
