"""What the other channels say of the engine: whether it runs, burns fuel and changes its load."""

from collections.abc import Callable, Iterable
from functools import cache, cached_property

import numpy as np

from pems.model.arrays import Bools, Floats
from pems.model.channels import AIR_CO2_PCT, CHANNELS, ENGINE_RUNNING_RPM, EXHAUST_FLOWS
from pems.signal.arrays import lasting, rough_quantiles, widened

FUEL = ("fuel_g_per_s", "fuel_l_per_h")
WORK = ("torque_nm", "torque_pct", "power_kw")
GAS_FLOWS = (*EXHAUST_FLOWS, "air_g_per_s")
STOPS_WITH_FUEL = (*FUEL, *WORK, "co2_g_per_s", "co2_pct")
FOLLOWS_LOAD = (*STOPS_WITH_FUEL, "map_kpa", *GAS_FLOWS, "o2_pct", "rpm")

SWING_S = 4
SWING_SHARE = 0.2  # of a channel's high level, if it has no `clear_swing` of its own
MOTORED_SHARE = 0.02  # of the high torque; less negative than this is noise at idle
LONGEST_MOTORING_S = 120  # longer than this, a negative torque is an offset at idle
CUT_BEFORE_S, CUT_AFTER_S = 3, 6  # for error in the delay, and the analyser's tail


class Witnesses:
    """Channels lined up with the one being judged. Each is fetched only if it is needed."""

    def __init__(self, names: Iterable[str], fetch: Callable[[str], Floats], size: int) -> None:
        self.names = [name for name in names if name in FOLLOWS_LOAD]
        self.values = cache(fetch)
        self.size = size

    def among(self, *names: str) -> dict[str, Floats]:
        return {name: self.values(name) for name in names if name in self.names}

    def swings(self, *names: str) -> Bools:
        """Seconds after which one of these channels changes by more than any sensor can miss."""
        found = np.zeros(self.size, bool)
        for name, values in self.among(*names).items():
            least = CHANNELS[name].clear_swing or SWING_SHARE * rough_quantiles(values, 0.98)[0]
            if least > 0:
                values = np.where(values == 0, np.nan, values)  # it may be a missed reply
                found[:-SWING_S] |= np.abs(values[SWING_S:] - values[:-SWING_S]) > least
        return found

    @cached_property
    def running(self) -> Bools:
        """By the engine's speed, or else by any sign of fuel or flow. False if nothing shows."""
        signs = np.zeros(self.size, bool)
        for values in self.among(*FUEL, "co2_g_per_s", *GAS_FLOWS).values():
            signs |= values > 0.03 * abs(rough_quantiles(values, 0.98)[0])
        if "rpm" in self.names:
            rpm = self.values("rpm")
            return np.where(np.isnan(rpm), signs, rpm >= ENGINE_RUNNING_RPM)
        if "co2_pct" in self.names:
            signs |= self.values("co2_pct") > 2 * AIR_CO2_PCT
        return signs

    @cached_property
    def fuel_cut(self) -> Bools:
        """Seconds in or just after which the engine turns without fuel, and pumps clean air."""
        cut = np.zeros(self.size, bool)
        for values in self.among(*FUEL).values():
            cut |= values <= 0
        for name, values in self.among(*WORK).items():
            high = abs(rough_quantiles(values, 0.98)[0])
            # J1939's torque is before friction, so it stops at zero.
            cut |= values <= 0 if name == "torque_pct" else values < -MOTORED_SHARE * high
        if not cut.any():
            return cut
        return widened(cut & ~lasting(cut, LONGEST_MOTORING_S), CUT_BEFORE_S, CUT_AFTER_S)

    @cached_property
    def burning(self) -> Bools:
        """Seconds in which there must be exhaust."""
        burning = self.running & ~self.fuel_cut
        if "co2_pct" in self.names:
            burning &= ~(self.values("co2_pct") < 2 * AIR_CO2_PCT)
        return burning
