"""Which channels a run's results will rest on, as far as its columns tell before the analysis."""

from collections.abc import Set

from pems.model.channels import BEFORE_CATALYST, CHANNELS, EXHAUST_FLOWS
from pems.model.settings import Settings

# In the order in which the analysis prefers them.
_ROUTES = {
    "exhaust_flow": set(EXHAUST_FLOWS),
    "air_flow": {"air_g_per_s"},
    "speed_density": {"map_kpa", "intake_temp_c"},
    "fuel_flow": {"fuel_g_per_s", "fuel_l_per_h"},
}


def has_pollutant(channels: Set[str]) -> bool:
    beside = {*BEFORE_CATALYST, "o2_pct"}
    return any(CHANNELS[name].group in ("gas", "rate") for name in channels - beside)


def likely_route(channels: Set[str], settings: Settings) -> str | None:
    if settings.method.route != "auto":
        return settings.method.route
    for route, flows in (
        _ROUTES.items() if any(CHANNELS[n].group == "gas" for n in channels) else ()
    ):
        if route != "speed_density" and flows & channels:
            return route
        if route == "speed_density" and flows <= channels and settings.machine.displacement_l:
            return route
    return "rates" if any(CHANNELS[name].group == "rate" for name in channels) else None


def moves_a_result(name: str, channels: Set[str], settings: Settings) -> bool:
    """`channels` are all those of the run. With no pollutant among them their use is unknown."""
    if CHANNELS[name].group == "other":
        return False
    if not has_pollutant(channels):
        return True
    route = likely_route(channels, settings)
    if name in _ROUTES["fuel_flow"] and (route == "rates" or "co2_pct" not in channels):
        return True
    if name == "o2_pct":
        return route in ("air_flow", "speed_density") or "co2_pct" not in channels
    if any(name in flows for flows in _ROUTES.values()):
        return name in _ROUTES.get(route or "", ())
    return name not in BEFORE_CATALYST
