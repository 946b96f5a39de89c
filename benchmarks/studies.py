"""CPU time that the studies, and the checks of silence and detection, add to a six-hour run."""

import time
from collections.abc import Callable
from functools import partial

from pems.analysis.factors.detection import warn_below_detection
from pems.analysis.factors.silence import warn_of_silent_sensors
from pems.analysis.pipeline import analyse
from pems.analysis.result import Analysis
from pems.analysis.series.blocks import split_by_mode
from pems.analysis.studies.run import run_studies
from pems.model.notes import Notes
from pems.model.run import Run, Stream
from pems.model.settings import Settings
from pems.simulate.run import simulate
from pems.simulate.scenario import Scenario
from pems.simulate.scr_engine import simulate_scr

SECONDS = 6 * 3600


def least_cpu_ms(step: Callable[[], object]) -> float:
    times = []
    for _ in range(7):
        start = time.process_time()
        step()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def added_steps(done: Analysis, rows: list) -> None:
    timeline, rates, pm, quality = done.timeline, done.rates, done.particulate, done.quality
    warn_of_silent_sensors(timeline, rates, pm, quality.valid, quality.running, done.run, Notes())
    warn_below_detection(done.factors, done.budgets, Notes())
    run_studies(timeline, rates, pm, done.modes.codes, quality, rows, done.run, Notes())


def main() -> None:
    scr = simulate_scr(duration_s=SECONDS, regeneration_s=(9000, 10_500))
    bus = Stream("bus", scr.time_s[::5], {name: v[::5] for name, v in scr.channels.items()})
    runs = {
        "five gases": simulate(Scenario(duration_s=SECONDS)).run,
        "SCR engine": Run("scr", Settings(), {}, [bus]),
    }
    for name, run in runs.items():
        done = analyse(run)
        rows = split_by_mode(done.modes.codes, done.quality.valid)
        added = least_cpu_ms(partial(added_steps, done, rows))
        print(f"{name}: {added:.1f} ms of {least_cpu_ms(partial(analyse, run)):.0f} ms")


if __name__ == "__main__":
    main()
