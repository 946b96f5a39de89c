"""A crew's day with the Windows kit. `.ci/run` runs this with the kit's own Python, under Wine."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pems

KIT = Path(sys.executable).parents[1]
RECORD_S, PATIENCE_S = 12, 180


def process(run):
    command = [KIT / "pems.cmd", "process", run, "--json"]
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    assert (run / "results" / "report.html").stat().st_size > 10_000
    return json.loads(done.stdout)


def the_sample_gives_its_true_fuel():
    run = KIT / "sample_runs" / "simulated-3"
    truth = json.loads((run / "truth.json").read_bytes())["factors"]
    found, true = (
        next(r["value"] for r in rows if (r["mode"], r["pollutant"]) == ("working", "fuel"))
        for rows in (process(run)["factors"], truth)
    )
    assert abs(found / true - 1) < 0.03, (found, true)


def a_killed_logger_leaves_a_journal_that_opens():
    day = Path("演示 day").absolute()
    # Not through pems.cmd, since killing that would leave the logger running.
    command = [sys.executable, "-m", "pems", "log", day, "--demo", "--headless"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as logger:
        deadline = time.monotonic() + PATIENCE_S
        while not (day / "journal.sqlite").exists() and time.monotonic() < deadline:
            time.sleep(0.2)
        time.sleep(RECORD_S)
        assert logger.poll() is None, "the logger stopped by itself"
        logger.kill()
    frame = pems.read(day)
    seconds, notes = frame["time"].dt.floor("s").nunique(), frame.attrs["notes"]
    assert seconds >= RECORD_S - 5, seconds
    assert "journal_open" in {note["code"] for note in notes}


if __name__ == "__main__":
    assert sys.platform == "win32"
    for step in (the_sample_gives_its_true_fuel, a_killed_logger_leaves_a_journal_that_opens):
        step()
        print("ok:", step.__name__.replace("_", " "))
