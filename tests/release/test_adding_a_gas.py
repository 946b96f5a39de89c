import json
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT


def test_the_steps_in_contributing_give_the_new_gas_a_factor(tmp_path):
    guide = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    channels, headers = re.findall(r"```text\n(.*?)\n *```", guide, re.DOTALL)[:2]
    package = shutil.copytree(ROOT / "pems", tmp_path / "pems")
    for name, before, lines in (
        ("model/channels.py", '        Channel("rpm"', channels),
        ("vocabulary/aliases.py", '    "rpm":', headers),
    ):
        text = (package / name).read_text(encoding="utf-8")
        (package / name).write_text(text.replace(before, f"{lines}\n{before}", 1), encoding="utf-8")
    rows = "".join(f"{second},10,50\n" for second in range(60))
    (tmp_path / "gas.csv").write_text(
        f"time,CO2 (%),Sulphur dioxide (ppm)\n{rows}", encoding="utf-8"
    )
    script = "import sys; sys.path.insert(0, '.'); from pems.cli import main; main()"
    command = [sys.executable, "-c", script, "process", "gas.csv", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    found = next(row for row in json.loads(done.stdout)["factors"] if row["pollutant"] == "SO2")
    assert found["value"] == pytest.approx(1000 * 50e-6 * 64.07 / (0.1 * 13.857))
