"""Automatic modes against the simulator's truth, two backhoes and two combines; and marks.

Run as `python benchmarks/modes.py [FOLDER]`, where FOLDER holds the measured files
(default ../shared/data/measured).
"""

import csv
import sys
import time
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from pems.analysis.modes.assign import ModeSource, assign_modes
from pems.analysis.pipeline import analyse
from pems.analysis.quality.mode_review import review_modes
from pems.analysis.result import Analysis
from pems.model.arrays import Ints, ModeCodes
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.notes import Notes
from pems.model.run import Mark, Run
from pems.model.sections.modes import Marks
from pems.readers.run import read_run
from pems.simulate.faults import simulate_with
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

    show_review(hidden, true)
    show_effect(hidden, coded)
    for ahead_s in (0, 30):
        changes = rows[np.flatnonzero(np.diff(true[rows], prepend=-1))]
        marks = [Mark(float(hidden.timeline.seconds[n] + ahead_s), Mode(true[n])) for n in changes]
        keyed = analyse(replace(hidden.run, marks=marks))
        change = values(keyed)["idle", "fuel", "g/h"] / values(coded)["idle", "fuel", "g/h"] - 1
        print(
            f"marks {ahead_s} s late: idle fuel {change:+.1%}, {keyed.modes.corrections[0].offset}"
        )


def combine(path: Path) -> None:
    """The header is down at work. With it up, the machine is moving if it rolls, and else idle."""
    hidden = analyse(read_run(path, {"machine": {"type": "combine"}}))
    true = np.full(len(hidden.timeline.seconds), Mode.AUTO, np.int8)
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            up = Mode.MOVING if float(row["speed_kmh"]) >= 1 else Mode.IDLE
            true[int(row["time[s]"])] = Mode.WORKING if row["header_down"] == "1" else up
    show(path.name, confusion(true, hidden.modes.codes))
    others = {name: v for name, v in hidden.timeline.values.items() if name != "speed_kmh"}
    print("without ground speed:", scores(confusion(true, relabel(hidden, values=others))))
    show_review(hidden, true)
    stream = hidden.run.streams[0]
    labelled = replace(stream, modes=true[stream.time_s.astype(int)])
    show_effect(hidden, analyse(replace(hidden.run, streams=[labelled])))


def values(analysis: Analysis) -> dict[tuple[str, str, str], float]:
    return {(f.mode, f.pollutant, f.unit): f.value for f in analysis.factors}


def show_effect(hidden: Analysis, coded: Analysis) -> None:
    found, own = values(hidden), values(coded)
    spans = {(one.mode, one.pollutant, one.unit): one.span for one in hidden.modes.ranges}
    for pollutant, unit in (("NOx", "g/kg"), ("fuel", "g/h")):
        for mode in ("idle", "moving", "working", "composite"):
            if (key := (mode, pollutant, unit)) in found and key in own:
                print(
                    f"  {' '.join(key)}: {found[key] / own[key] - 1:+.1%} against the codes, so it "
                    f"should move {own[key] / found[key] - 1:+.0%}; shown: {spans.get(key, 'none')}"
                )


def show_review(analysis: Analysis, true: ModeCodes) -> None:
    """Agreement once five segments have their true modes."""
    automatic = [s for s in analysis.modes.segments if s.review]
    for name, order in (("review", lambda s: s.review), ("confidence", lambda s: s.confidence)):
        codes = analysis.modes.codes.copy()
        for segment in sorted(automatic, key=order)[:5]:
            rows = slice(
                *np.searchsorted(analysis.timeline.seconds, [segment.start_s, segment.stop_s])
            )
            codes[rows] = true[rows]
        matrix = confusion(true, codes)
        print(
            f"five segments corrected in the order of {name}: {matrix.trace() / matrix.sum():.1%}"
        )


def other_days() -> None:
    for fault in ("light-digging", "field-work", "generator"):
        matrices = []
        for number in EXCAVATORS:
            simulation = simulate_with(Scenario(number, seed=SEEDS[0]), [fault])
            analysis = analyse(simulation.run)
            rows = (analysis.timeline.seconds - START_S).astype(int)
            matrices.append(
                confusion(simulation.modes.take(rows, mode="clip"), analysis.modes.codes)
            )
        show(f"Simulated: {fault} ({len(matrices)} runs)", np.sum(matrices, axis=0))


def keyed_marks() -> None:
    print("\nWorst error of NO g/h over 16 simulated runs, % (idle, moving, working)")
    as_written = msgspec.convert({"correct_offset": False, "move_edges": False}, Marks)
    days = [Scenario(n, seed=SEEDS[0], steps=s) for n in EXCAVATORS for s in ("abrupt", "gentle")]
    keys = [(mode.label, "NO", "g/h") for mode in OPERATING_MODES]
    for faults in ([], ["marks-late"], ["watch-off"], ["marks-to-the-minute"], ["second-watch"]):
        errors = []
        for simulation in (simulate_with(day, faults) for day in days):
            settings = msgspec.structs.replace(simulation.run.settings, marks=as_written)
            runs = replace(simulation.run, settings=settings), simulation.run
            found = [values(analyse(run)) for run in runs]
            errors.append(
                [[one[key] / simulation.factors[key] - 1 for key in keys] for one in found]
            )
        before, after = (100 * np.abs(errors).max(axis=0)).round(1)
        print(f"{' '.join(faults) or 'sound':>20}: as written {before}, corrected {after}")


def speed() -> None:
    print()
    for name, marks, faults in (
        ("unmarked", False, []),
        ("marked", True, []),
        ("marked on a wrong watch", True, ["watch-off"]),
    ):
        analysis = analyse(simulate_with(Scenario(3, 6 * 3600, SEEDS[0], marks=marks), faults).run)
        timeline, run, valid = analysis.timeline, analysis.run, analysis.quality.valid
        started_s = time.process_time()
        for _ in range(50):
            modes = assign_modes(timeline, run, Notes())
            review_modes(modes, analysis.rates, valid, run, Notes())
        cost_ms = (time.process_time() - started_s) * 1000 / 50
        print(f"Six hours, {name}: {cost_ms:.1f} ms of CPU")


def main() -> None:
    simulated()
    other_days()
    keyed_marks()
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else MEASURED
    for score, names in (
        (backhoe, "backhoe-modes-a backhoe-modes-b"),
        (combine, "combine-1 combine-2"),
    ):
        for path in (folder / f"{name}.csv" for name in names.split()):
            if path.is_file():
                score(path)
            else:
                print(f"\n{path} is not there, so it is not scored.")
    speed()


if __name__ == "__main__":
    main()
