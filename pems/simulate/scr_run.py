"""The simulated SCR engine as a run folder: `python -m pems.simulate.scr_run FOLDER`."""

import json
import sys
from datetime import UTC, datetime
from pathlib import Path

from pems.simulate.can_logs import write_can_log
from pems.simulate.scr_engine import DISPLACEMENT_L, RATED_POWER_KW, RATED_RPM, simulate_scr

_START_S = datetime(2026, 6, 15, 8, tzinfo=UTC).timestamp()
_SETTINGS = f"""format = 1
simulated = true

[machine]
id = "scr-engine"
type = "excavator"
model = "Stage V engine with SCR (simulated)"
standard = "eu-5"
rated_power_kw = {RATED_POWER_KW:g}
rated_rpm = {RATED_RPM:g}
displacement_l = {DISPLACEMENT_L:g}

[[stream]]
file = "j1939.blf"
"""


def write_scr_run(folder: Path) -> None:
    """An hour from a cold start, with one filter regeneration."""
    run = simulate_scr(seed=3, duration_s=3600, regeneration_s=(2400, 3000))
    folder.mkdir(parents=True)
    write_can_log(folder / "j1939.blf", _START_S + run.time_s, run.channels, slowest_s=0.4)
    (folder / "run.toml").write_text(_SETTINGS, encoding="utf-8", newline="\n")
    truth = json.dumps({name: round(value, 4) for name, value in run.truth.items()}, indent=2)
    (folder / "truth.json").write_text(f"{truth}\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write_scr_run(Path(sys.argv[1]))
