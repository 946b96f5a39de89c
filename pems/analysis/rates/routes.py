"""Which of the six routes to mass rates the data allow."""

from typing import get_args

from pems.analysis.rates.sensors import (
    ANALYSER_GASES,
    gases_needed_with_co2,
    o2_channel,
    silent_beside,
)
from pems.analysis.series.timeline import Timeline
from pems.model.channels import CHANNELS, EXHAUST_FLOWS, GAS_OF_RATE, GASES, PARTICLES_OF_RATE
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.machine import Route

ROUTES: tuple[Route, ...] = get_args(Route)
RECORDED_RATES = tuple(name for name, channel in CHANNELS.items() if channel.group == "rate")
# These come from instruments of their own, whose gaps void nothing else.
OPTIONAL_RATES = tuple(
    name for name in RECORDED_RATES if GAS_OF_RATE.get(name) not in ANALYSER_GASES
)
FUEL_FLOWS = ("fuel_g_per_s", "fuel_l_per_h")

# Each need is met by any one of its channels.
_NEEDS: dict[Route, tuple[tuple[str, ...], ...]] = {
    "exhaust_flow": (("co2_pct",), EXHAUST_FLOWS),
    "air_flow": (("co2_pct",), ("air_g_per_s",)),
    "speed_density": (("co2_pct",), ("rpm",), ("map_kpa",), ("intake_temp_c",)),
    "fuel_flow": (("co2_pct",), FUEL_FLOWS),
    "rates": ((*RECORDED_RATES, *FUEL_FLOWS),),
    "ratios": (("co2_pct",),),
}
_POLLUTANTS = (*GAS_OF_RATE.values(), *PARTICLES_OF_RATE.values(), "nox_in_ppm")
_BESIDE_CO2 = ("co_pct", "hc_ppm")  # an analyser that reads these reads CO2 as well
_O2 = ("o2_pct", "o2_in_pct")
# Best first. An engine that reports its fuel mostly has EGR too, which misleads speed-density.
_NEEDS_WITHOUT_CO2: dict[Route, tuple[tuple[str, ...], ...]] = {
    "exhaust_flow": (_POLLUTANTS, EXHAUST_FLOWS),
    "air_flow": (_POLLUTANTS, ("air_g_per_s",)),
    "fuel_flow": (_POLLUTANTS, FUEL_FLOWS, _O2),
    "speed_density": (_POLLUTANTS, ("rpm",), ("map_kpa",), ("intake_temp_c",)),
    "rates": _NEEDS["rates"],
    "ratios": (_POLLUTANTS, _O2),
}


def has_fuel_rate(timeline: Timeline) -> bool:
    return any(name in timeline.values for name in FUEL_FLOWS)


def _needs(timeline: Timeline) -> dict[Route, tuple[tuple[str, ...], ...]]:
    present = timeline.values.keys()
    if "co2_pct" in present or not present & _POLLUTANTS:
        return _NEEDS
    if present & _BESIDE_CO2:
        # Its CO2 is probably there under an unknown header, which beats any estimate of flow.
        return _NEEDS_WITHOUT_CO2 | {route: _NEEDS[route] for route in ("speed_density", "ratios")}
    return _NEEDS_WITHOUT_CO2


def lacking(route: Route, timeline: Timeline, run: Run) -> list[str]:
    missing = [need[0] for need in _needs(timeline)[route] if not set(need) & set(timeline.values)]
    if route == "speed_density" and run.settings.machine.displacement_l is None:
        missing.append("displacement_l under [machine]")
    return missing


def required_channels(route: Route, timeline: Timeline) -> list[str]:
    """The channels without which a second is left out."""
    present = timeline.values
    fuel = [name for name in FUEL_FLOWS if name in present][:1]
    if route == "rates":
        rates = [name for name in RECORDED_RATES if name in present]
        needed = [name for name in rates if name not in OPTIONAL_RATES]
        if fuel and needed == ["nox_g_per_s"] and silent_beside(needed[0], fuel[0], timeline).any():
            return fuel
        return needed + fuel or rates[:1]
    flows = [next(name for name in need if name in present) for need in _NEEDS[route][1:]]
    if "co2_pct" in present:
        needs_o2 = route in ("air_flow", "speed_density")
        return flows + [n for n in gases_needed_with_co2(timeline) if needs_o2 or n != "o2_pct"]
    if route == "fuel_flow":
        return flows
    o2 = o2_channel(timeline)
    return flows + (fuel if fuel and route != "ratios" else [o2] if o2 else [])


def choose_routes(timeline: Timeline, run: Run, notes: Notes) -> list[Route]:
    """The route to use, then the others that can check it."""
    possible = [route for route in _needs(timeline) if not lacking(route, timeline, run)]
    gas_rates = set(RECORDED_RATES) - set(OPTIONAL_RATES)
    if "co2_pct" not in timeline.values and timeline.values.keys() & gas_rates:
        possible.sort(key=lambda route: route != "rates")
    asked = run.settings.method.route
    found = ", ".join(timeline.values) or "none"
    remedy = "If a column holds it under another header, map it with columns in run.toml."
    if asked != "auto" and asked not in possible:
        raise InputError(
            f"{run.name}: the {asked} route needs {' and '.join(lacking(asked, timeline, run))}, "
            f"which is missing (channels found: {found}). {remedy}"
        )
    if not possible and any("co2_pct" in stream.channels for stream in run.streams):
        reasons = " ".join(
            n.text for n in notes if n.level == "warning" and n.fields.get("channel") == "co2_pct"
        )
        raise InputError(f"{run.name}: CO2 was recorded, but none of it can be used. {reasons}")
    if not possible:
        raise InputError(
            f"{run.name}: the channel co2_pct is missing, and nothing can take its place: no mass "
            f"rate, and no pollutant beside a measured flow (channels found: {found}). {remedy}"
        )
    route = possible[0] if asked == "auto" else asked
    if "co2_pct" not in timeline.values:
        _warn_of_no_co2(route, timeline, remedy, notes)
    if route == "ratios":
        missing = lacking("speed_density", timeline, run)
        notes.warn(
            "no_flow",
            "With gases alone there is no g/h or fuel rate, and seconds are not weighted by "
            "flow, so light load counts too much."
            + (f" Speed-density needs {' and '.join(missing)}." if missing else ""),
            missing=missing,
        )
    return [route, *(other for other in possible if other not in (route, "ratios"))]


def _warn_of_no_co2(route: Route, timeline: Timeline, remedy: str, notes: Notes) -> None:
    present = timeline.values.keys()
    gases = [CHANNELS[n].label for n in (*GASES, *PARTICLES_OF_RATE.values()) if n in present]
    if route == "rates" and gases and not present & RECORDED_RATES:
        notes.warn(
            "no_co2",
            f"The channel co2_pct is missing, so only fuel is given, and no factor for "
            f"{', '.join(gases)}. A pollutant needs CO2, O2, or a flow of exhaust or air. {remedy}",
        )
    elif route != "rates" and present & _BESIDE_CO2:
        notes.warn(
            "co2_not_found",
            "The analyser gives CO or HC but no usable CO2, so fuel does not come from the "
            f"exhaust's carbon. {remedy}",
        )
