import os
import subprocess
import sys
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest
from support import ROOT

from pems.acquire.alarms import alarms
from pems.acquire.crew import Crew
from pems.acquire.journal import JOURNAL_FILE, read_records
from pems.acquire.monitor import Monitor
from pems.acquire.replay import Replay
from pems.config.settings import parse_settings, read_toml
from pems.simulate.demo import demo_day, write_demo_settings
from pems.simulate.lockstep import Lockstep


@pytest.fixture(scope="session")
def day():
    return demo_day()


@pytest.fixture
def rig(tmp_path, day):
    """Starts the real recorder on simulated instruments, in `tmp_path`, on a virtual clock."""
    rigs = []

    def start(protocol="nanhua-nha503", simulation=day, edit=("", ""), **options):
        source = tmp_path / "run.toml"
        write_demo_settings(source, simulation)
        source.write_text(source.read_text().replace("nanhua-nha503", protocol).replace(*edit, 1))
        settings = parse_settings(read_toml(source), source)
        options = {"span_gas": settings.calibration.span_gas} | options
        rigs.append(Lockstep(tmp_path, simulation, settings.instrument, **options))
        rigs[-1].settings = settings
        return rigs[-1]

    yield start
    for one in rigs:
        one.rehearsal.close()
        one.recorder.journal.close()


@pytest.fixture
def spawn():
    """Starts `pems` as a process of its own."""
    processes = []

    def start(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        environment = os.environ | {"PYTHONPATH": str(ROOT), "TERM": "xterm-256color"}
        command = [sys.executable, "-m", "pems", *map(str, arguments)]
        processes.append(subprocess.Popen(command, env=environment, **options))
        return processes[-1]

    yield start
    for process in processes:
        with suppress(ValueError):
            process.kill()
            process.communicate()


@pytest.fixture
def wait_for():
    """Waits on a condition and not for a time, so that a busy machine is only slower."""

    def wait(condition, patience_s=90):
        deadline_s = time.monotonic() + patience_s
        while not (result := condition()):
            assert time.monotonic() < deadline_s, "the condition was never met"
            time.sleep(0.1)
        return result

    return wait


@pytest.fixture
def journalled(tmp_path):
    """The samples of one instrument that are on disk now."""

    def samples(name):
        path, replay = tmp_path / JOURNAL_FILE, Replay()
        records = read_records(path) if path.exists() else ()
        return [s for record in records for s in replay.feed(record) if record.source == name]

    return samples


@pytest.fixture
def site(rig):
    """A rig with its monitor and crew. `advance` moves all three, and gives the alarms' titles."""

    def start(*arguments, **options):
        logger = rig(*arguments, **options)
        monitor = Monitor(logger.recorder, logger.settings)
        monitor.catch_up()
        crew = Crew(monitor, source=logger.recorder.journal.path.with_name("run.toml"))

        def catch_up():
            logger.recorder.save()
            while not logger.recorder.outbox.empty():
                monitor.take(logger.recorder.outbox.get())

        def advance(time_s=0):
            while crew.check and logger.time_s + 1 < time_s:
                logger.run_until(logger.time_s + 1)
                catch_up()
                crew.follow_check()
            logger.run_until(time_s)
            catch_up()
            return [alarm.title for alarm in alarms(monitor, monitor.now_s())]

        def feed(mishap):
            logger.rehearsal.mishap = mishap

        advance()
        return SimpleNamespace(
            logger=logger, monitor=monitor, crew=crew, advance=advance, feed=feed
        )

    return start
