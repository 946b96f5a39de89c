"""How often the 95 % intervals hold the long-run mean, on simulated rates that wander.

Run as `python benchmarks/interval_coverage.py [RUNS]`.
"""

import sys

import numpy as np
from scipy.signal import lfilter

from pems.analysis.pipeline import analyse
from pems.model.modes import Mode
from pems.model.run import Mark, Run, Stream
from pems.model.sections.cleaning import Cleaning
from pems.model.settings import Settings

CYCLE = np.repeat([0, 1, 2], [200, 200, 800])  # seconds of idle, moving and working
FUEL_G_PER_S = np.array([0.5, 3, 4])
NOX_G_PER_KG = np.array([40, 25, 20])
SHARES = np.array([0.11, 0.15, 0.74])
TRUTH = {
    ("idle", "NOx", "g/h"): 3.6 * FUEL_G_PER_S[0] * NOX_G_PER_KG[0],
    ("working", "NOx", "g/h"): 3.6 * FUEL_G_PER_S[2] * NOX_G_PER_KG[2],
    ("working", "NOx", "g/kg"): NOX_G_PER_KG[2],
    ("composite", "NOx", "g/h"): 3.6 * SHARES @ (FUEL_G_PER_S * NOX_G_PER_KG),
    ("composite", "NOx", "g/kg"): SHARES @ NOX_G_PER_KG,
}
CASES = ((2, 10), (2, 100), (2, 300), (2, 600), (2, 1800), (6, 600), (6, 1800))  # hours, memory


def wander(rng: np.random.Generator, seconds: int, memory_s: float) -> np.ndarray:
    """A skewed multiplier with a mean of one, which varies by a fifth."""
    kept = np.exp(-1 / memory_s)
    noise = rng.normal(size=seconds) * np.sqrt(1 - kept**2)
    noise[0] = rng.normal()
    return np.exp(0.2 * lfilter([1], [1, -kept], noise) - 0.02)


def covered(rng: np.random.Generator, hours: int, memory_s: float) -> list[bool]:
    codes = np.resize(CYCLE, hours * 3600)
    fuel = FUEL_G_PER_S[codes] * wander(rng, len(codes), memory_s)
    nox = fuel * NOX_G_PER_KG[codes] / 1000 * wander(rng, len(codes), memory_s)
    channels = {"fuel_g_per_s": fuel, "nox_g_per_s": nox}
    stream = Stream("rates", np.arange(len(codes), dtype=float), channels)
    marks = [Mark(float(s), Mode(codes[s])) for s in np.flatnonzero(np.diff(codes, prepend=-1))]
    run = Run("run", Settings(cleaning=Cleaning(frozen=False)), {}, [stream], marks)
    found = {(f.mode, f.pollutant, f.unit): f for f in analyse(run).factors}
    return [found[key].ci_low <= true <= found[key].ci_high for key, true in TRUTH.items()]


def main(runs: str = "500") -> None:
    print("hours, memory in s:", ", ".join(f"{mode} {unit}" for mode, _, unit in TRUTH))
    for hours, memory_s in CASES:
        rng = np.random.default_rng([hours, memory_s])
        shares = np.mean([covered(rng, hours, memory_s) for _ in range(int(runs))], axis=0)
        print(f"{hours}, {memory_s:4}:", *(f"{share:6.1%}" for share in shares))


if __name__ == "__main__":
    main(*sys.argv[1:])
