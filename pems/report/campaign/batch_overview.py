"""A batch on the screen: its progress, its tally and what went wrong."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.text import Text

from pems.campaign.batch.digest import digest_warnings
from pems.campaign.batch.store import REPORT
from pems.model.notes import Note
from pems.model.wording import some
from pems.report.terminal import console, plain, print_warnings, table


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log file, a line for each tenth of the work."""
    errors = console(stderr=True)
    if not errors.is_terminal:

        def log(done: int, total: int) -> None:
            if done and done * 10 // total > (done - 1) * 10 // total:
                errors.print(f"{done} of {total} runs")

        yield log
        return
    from rich import progress

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    with progress.Progress("Runs", *columns, console=errors, transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def print_batch(summary: dict[str, Any], out: Path) -> None:
    screen = console()
    counts = {key: summary[key] for key in ("runs", "processed", "unchanged")}
    counts |= {"broken": len(summary["broken"]), "removed": summary["removed"]}
    screen.print(table(list(counts), [[str(count) for count in counts.values()]], text_columns=0))
    screen.print("Grades: " + ", ".join(f"{n} {grade}" for grade, n in summary["grades"].items()))
    if summary["unreliable"]:
        screen.print(plain(f"Unreliable: {some(summary['unreliable'], 10)}", "bold red"))
    verdicts = Counter(
        (row["verdict"] or "not evaluated") + (" (indicative)" if row["indicative"] else "")
        for row in summary["in_service"]
    )
    if verdicts:
        screen.print("In-service: " + ", ".join(f"{n} {word}" for word, n in verdicts.items()))
    if summary["simulated"]:
        screen.print(f"Simulated data: {summary['simulated_runs']} of {summary['runs']} runs")
    if settings := summary["provenance"]["settings"]:
        screen.print(plain(f"Shared settings: {json.dumps(settings, ensure_ascii=False)}"))
    screen.print(plain(f"Results: {out}"), soft_wrap=True)
    if (out / REPORT).is_file():
        screen.print(plain(f"Report: {out / REPORT}"), soft_wrap=True)


def print_batch_problems(summary: dict[str, Any]) -> None:
    said = [
        (run, Note(row["code"], "warning", row["warning"], grade=row["grade"]))
        for row in summary["run_warnings"]
        for run in row["runs"]
    ]
    print_warnings([*summary["warnings"], *digest_warnings(said, summary["runs"]).warnings])
    failures = [("Broken: ", row) for row in summary["broken"]]
    failures += [("Not evaluated: ", row) for row in summary["in_service"] if row["error"]]
    for label, row in failures:
        line = Text.assemble((label, "bold red"), plain(f"{row['run']}: {row['error']}"))
        console(stderr=True).print(line, soft_wrap=True)
