"""Processor time of an inventory, beside pandas reading the same fleet and writing the same result.

Run as `python benchmarks/inventory_speed.py [ROWS]`. The fleet is a made-up register.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pems

TYPES = ("Crawler excavator", "挖掘机", "Wheel loader", "Generator set", "Roller", "Forklift")
CASES: dict[str, dict[str, Any]] = {
    "paper, then emep-tier3": {"factors": "paper", "fallback": "emep-tier3"},
    "epa-nonroad": {"factors": "epa-nonroad"},
}


def register(rows: int) -> pd.DataFrame:
    """Every machine has a name, and its own power, hours and load."""
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "Serial no": [f"M{number:07d}" for number in range(rows)],
            "Region": random.choice([f"Region {number}" for number in range(40)], rows),
            "Type": random.choice(TYPES, rows),
            "Stage": random.choice(["China I", "China II", "China III", ""], rows),
            "Model year": random.integers(2000, 2024, rows),
            "Rated power (kW)": random.uniform(20, 300, rows).round(1),
            "Hours per year": random.integers(100, 2000, rows),
            "Load factor": random.uniform(0.2, 0.8, rows).round(2),
        }
    )


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = work(*arguments)
    return time.process_time() - start, result


def with_pems(fleet: Path, options: dict[str, Any]) -> pd.DataFrame:
    result = pems.inventory(fleet, year=2024, totals_by="Region,type", **options)
    result.save(fleet.with_name("pems.csv"))
    assert len(result.totals) and len(result.grand_totals)
    return result.rows


def with_pandas(fleet: Path, rows: pd.DataFrame) -> None:
    pd.read_csv(fleet)
    rows.to_csv(fleet.with_name("pandas.csv"), index=False)


def main(most_rows: int) -> None:
    pems.inventory(register(10), "epa-nonroad")  # loads the modules
    print(f"{'factors':24}{'rows':>9}{'pems, s':>9}{'pandas, s':>11}{'ratio':>7}{'µs a row':>10}")
    with tempfile.TemporaryDirectory() as folder:
        fleet = Path(folder, "fleet.csv")
        for name, options in CASES.items():
            for rows in (most_rows // 4, most_rows // 2, most_rows):
                register(rows).to_csv(fleet, index=False)
                ours_s, result = timed(with_pems, fleet, options)
                theirs_s, _ = timed(with_pandas, fleet, result)
                figures = f"{ours_s:9.2f}{theirs_s:11.2f}{ours_s / theirs_s:7.2f}"
                print(f"{name:24}{rows:9,}{figures}{1e6 * ours_s / rows:10.0f}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200_000)
