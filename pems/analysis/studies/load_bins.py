"""Mean rates in ten bins of manifold pressure, which stands for load."""

from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.channels import POLLUTANT_RATES

BINS = 10
LEAST_RANGE_KPA = 15.0  # an engine without boost stays within less


@dataclass(frozen=True)
class LoadBin:
    bin: int
    from_kpa: float
    to_kpa: float  # an edge belongs to the lower bin
    seconds: int
    time_share: float
    fuel_share: float
    map_kpa: float
    rates: dict[str, float]  # means by channel name, as `nox_g_per_s`; NaN in an empty bin


def load_bins(map_kpa: Floats, valid: Bools, rates: dict[str, Floats]) -> list[LoadBin]:
    """`rates` are by pollutant. There are no bins unless the engine shows boost."""
    counted = valid & np.isfinite(map_kpa)
    pressures = map_kpa[counted]
    if not len(pressures) or (range_kpa := float(np.ptp(pressures))) < LEAST_RANGE_KPA:
        return []
    low_kpa = float(pressures.min())
    bins = np.zeros(len(valid), np.int64)  # 0 holds the seconds that do not count
    bins[counted] = np.ceil(BINS * (pressures - low_kpa) / range_kpa - 1e-9).clip(1, BINS)
    seconds = np.bincount(bins, minlength=BINS + 1)[1:]
    means = {POLLUTANT_RATES[name]: _means(rate, bins, seconds) for name, rate in rates.items()}
    fuel_g = np.nan_to_num(means.get("fuel_g_per_s", 0.0) * seconds)
    fuel_shares = fuel_g / (fuel_g.sum() or np.nan)
    edges_kpa = np.linspace(low_kpa, low_kpa + range_kpa, BINS + 1).tolist()
    mean_kpa = _means(map_kpa, bins, seconds)
    return [
        LoadBin(
            bin=place + 1,
            from_kpa=edges_kpa[place],
            to_kpa=edges_kpa[place + 1],
            seconds=int(seconds[place]),
            time_share=float(seconds[place] / len(pressures)),
            fuel_share=float(fuel_shares[place]),
            map_kpa=float(mean_kpa[place]),
            rates={name: float(mean[place]) for name, mean in means.items()},
        )
        for place in range(BINS)
    ]


def _means(values: Floats, bins: Ints, seconds: Ints) -> Floats:
    sums = np.bincount(bins, values, BINS + 1)[1:]
    if np.isnan(sums).any():
        bins = np.where(np.isnan(values), 0, bins)
        sums = np.bincount(bins, values, BINS + 1)[1:]
        seconds = np.bincount(bins, minlength=BINS + 1)[1:]
    return np.asarray(sums / np.where(seconds, seconds, np.nan))
