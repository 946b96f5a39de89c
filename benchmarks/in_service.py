"""What an in-service evaluation adds to processing a simulated day.

Run as `python benchmarks/in_service.py [HOURS]`. Figures are CPU time in one process, so the
start of Python, which both would pay, does not flatter them.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pems
from pems.analysis.pipeline import analyse
from pems.api.read import load_run
from pems.model.notes import Notes
from pems.report.in_service.summary import summarise
from pems.simulate.stage_v import stage_v_run
from pems.standards.in_service import rules
from pems.writers.export import export_run

REPEATS = 7


def cpu_ms(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS + 1):
        start = time.process_time()
        work()
        times.append(1000 * (time.process_time() - start))
    return statistics.median(times[1:])  # the first pays for imports


def main(hours: str = "6") -> None:
    with tempfile.TemporaryDirectory() as folder:
        run, out = Path(folder) / "run", Path(folder) / "out"
        export_run(stage_v_run(round(3600 * float(hours)))[0], run)
        base_ms = cpu_ms(lambda: pems.process(run).save(out, report=False))
        print(f"{'process, without its report':34}{base_ms:7.1f} ms")
        # References this large keep the EU rule from cutting the test short.
        own = {"reference_work_kwh": 6.5 * float(hours), "reference_co2_g": 5200 * float(hours)}
        analyses = [analyse(load_run(run, rules.settings_for_rules() | {"in_service": own}))]

        def evaluate(rule: str) -> object:
            return summarise(rule, rules.evaluate(rule, analyses, Notes()), analyses, Notes())

        for rule in rules.RULES:
            added_ms = cpu_ms(partial(evaluate, rule))
            print(f"{rule + ' adds':34}{added_ms:7.1f} ms{added_ms / base_ms:6.0%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
