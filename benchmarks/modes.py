"""Automatic modes against the simulator's truth and two backhoes' own mode codes.

Run as `python benchmarks/modes.py [FOLDER]`, where FOLDER holds the backhoe files
(default ../shared/data/measured).
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from pems.analysis.modes.assign import ModeSource, assign_modes
from pems.analysis.pipeline import analyse
from pems.analysis.result import Analysis
from pems.model.arrays import Ints, ModeCodes
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.notes import Notes
from pems.model.run import Run
from pems.readers.run import read_run
from pems.simulate.machines import EXCAVATORS
from pems.simulate.run import simulate
from pems.simulate.scenario import START_S, Scenario

SEEDS = range(700, 705)  # none was used while the rule was designed
CODES = {"1": "working", "2": "working", "3": "moving", "4": "idle"}
MEASURED = Path(__file__).resolve().parents[2] / "shared" / "data" / "measured"


def confusion(true: ModeCodes, found: ModeCodes) -> Ints:
    """Rows are the true modes; columns are the modes found, then no mode."""
    known = true <= Mode.WORKING
    cells = 4 * true[known] + np.minimum(found[known], 3)
    return np.bincount(cells, minlength=12).reshape(3, 4)


def recalls(matrix: Ints) -> np.ndarray:
    return 100 * matrix.diagonal() / np.maximum(matrix.sum(axis=1), 1)


def scores(matrix: Ints) -> str:
    total, by_mode = matrix.sum(), matrix.sum(axis=1)
    idle_right = matrix[0, 0] + matrix[1:, 1:3].sum()
    return (
        f"idle or not {idle_right / total:.2%} (commonest "
        f"{max(by_mode[0], total - by_mode[0]) / total:.1%}), three modes "
        f"{matrix.trace() / total:.1%} (commonest {by_mode.max() / total:.1%}), "
        f"recall {recalls(matrix).round(1)}"
    )


def show(title: str, matrix: Ints) -> None:
    print(f"\n{title}\n{'found:':>10}{'idle':>9}{'moving':>9}{'working':>9}{'none':>9}")
    for mode, row in zip(OPERATING_MODES, matrix, strict=True):
        print(f"{mode.label:>10}" + "".join(f"{count:9}" for count in row))
    print(scores(matrix))


def relabel(analysis: Analysis, run: Run | None = None, **timeline: object) -> ModeCodes:
    changed = replace(analysis.timeline, **timeline)
    return assign_modes(changed, run or analysis.run, Notes()).codes


def simulated() -> None:
    groups: dict[str, list[Ints]] = {}
    sureness = []
    for number, machine in EXCAVATORS.items():
        engine = "turbocharged" if machine.turbocharged else "naturally aspirated"
        for seed in SEEDS:
            simulation = simulate(Scenario(number, 4 * 3600, seed, marks=False, ground_speed=True))
            analysis = analyse(simulation.run)
            seconds = analysis.timeline.seconds
            true = simulation.modes.take((seconds - START_S).astype(int), mode="clip")
            values = {k: v for k, v in analysis.timeline.values.items() if k != "speed_kmh"}
            modes = assign_modes(replace(analysis.timeline, values=values), analysis.run, Notes())
            fuel = {"fuel_g_per_s": analysis.rates.g_per_s["fuel_g_per_s"]}
            for name, found in {
                f"{engine}, {'breaker' if machine.breaker else 'bucket'}": modes.codes,
                "all, with ground speed": analysis.modes.codes,
                "all, CO2 alone": relabel(analysis, values={"co2_pct": values["co2_pct"]}),
                "all, fuel rate alone": relabel(analysis, values=fuel),
            }.items():
                groups.setdefault(name, []).append(confusion(true, found))
            sureness += segment_results(modes.segments, seconds, true)
    for name, matrices in sorted(groups.items(), reverse=True):
        show(f"Simulated excavators: {name} ({len(matrices)} runs)", np.sum(matrices, axis=0))
        print("worst run's recall", np.min([recalls(m) for m in matrices], axis=0).round(1))
    show_confidence(sureness)


def segment_results(segments: list, seconds: Ints, true: ModeCodes) -> list[tuple[float, ...]]:
    """Confidence, seconds right and seconds judged, for each automatic segment."""
    results = []
    for segment in segments:
        if segment.source is ModeSource.AUTO:
            part = true[slice(*np.searchsorted(seconds, [segment.start_s, segment.stop_s]))]
            results.append((segment.confidence, (part == segment.mode).sum(), (part < 3).sum()))
    return results


def show_confidence(results: list[tuple[float, ...]]) -> None:
    confidence, right, judged = np.array(results).T
    for low, high in ((0.5, 0.7), (0.7, 0.9), (0.9, 1.01)):
        rows = (confidence >= low) & (confidence < high)
        share = right[rows].sum() / max(judged[rows].sum(), 1)
        print(f"confidence from {low}: {share:.1%} right of {judged[rows].sum():.0f} s")


def backhoe(path: Path) -> None:
    def read(codes: dict[str, str]) -> Analysis:
        machine = {"type": "backhoe", "rated_power_kw": 65.6}
        stream = {"file": path.name, "mode_codes": codes}
        return analyse(read_run(path, {"machine": machine, "stream": [stream]}))

    coded, hidden = read(CODES), read({})
    recorded = hidden.timeline.flags["rpm"] == 0  # a row of the file, not a filled gap
    true = np.where(recorded, coded.timeline.labels, Mode.AUTO).astype(np.int8)
    show(f"{path.name}, codes hidden", confusion(true, hidden.modes.codes))
    show_confidence(segment_results(hidden.modes.segments, hidden.timeline.seconds, true))

    rows = np.flatnonzero(true <= Mode.WORKING)
    rest = np.arange(len(true)) >= rows[len(rows) // 3]
    taught = relabel(hidden, labels=np.where(rest, Mode.AUTO, true).astype(np.int8))
    print("last two thirds, unmarked:", scores(confusion(true[rest], hidden.modes.codes[rest])))
    print("the same, first third marked:", scores(confusion(true[rest], taught[rest])))
    fuel = {"fuel_g_per_s": hidden.timeline.values["fuel_g_per_s"]}
    print("fuel rate alone:", scores(confusion(true, relabel(hidden, values=fuel))))

    # Rear-bucket digging is the nearest thing to a real excavator that there is to test on.
    digging = read(dict.fromkeys(CODES, "idle") | {"1": "working"}).timeline.labels == Mode.WORKING
    settings = msgspec.convert({"machine": {"type": "excavator"}}, type(hidden.run.settings))
    found = relabel(hidden, replace(hidden.run, settings=settings))[digging & recorded]
    print("rear bucket by the excavator rule (idle, moving, working):", np.bincount(found))

    own = {(f.mode, f.pollutant, f.unit): f.value for f in coded.factors}
    for f in hidden.factors:
        if (f.pollutant, f.unit) in (("NOx", "g/kg"), ("fuel", "g/h")) and f.mode != "all":
            change = f.value / own[f.mode, f.pollutant, f.unit] - 1
            print(f"  {f.mode} {f.pollutant} {f.unit}: {change:+.1%} against the codes")


def speed() -> None:
    print()
    for marks in (False, True):
        analysis = analyse(simulate(Scenario(3, 6 * 3600, SEEDS[0], marks=marks)).run)
        started_s = time.process_time()
        for _ in range(50):
            relabel(analysis)
        cost_ms = (time.process_time() - started_s) * 1000 / 50
        print(f"Six hours, {'marked' if marks else 'unmarked'}: {cost_ms:.1f} ms of CPU")


def main() -> None:
    simulated()
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else MEASURED
    for path in (folder / "backhoe-modes-a.csv", folder / "backhoe-modes-b.csv"):
        if path.is_file():
            backhoe(path)
        else:
            print(f"\n{path} is not there, so it is not scored.")
    speed()


if __name__ == "__main__":
    main()
