"""Which of the six routes to mass rates the data allow."""

from typing import get_args

from pems.analysis.series.timeline import Timeline
from pems.model.channels import CHANNELS, EXHAUST_FLOWS, GASES
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.sections.machine import Route

ROUTES: tuple[Route, ...] = get_args(Route)
RECORDED_RATES = tuple(name for name, channel in CHANNELS.items() if channel.group == "rate")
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


def lacking(route: Route, timeline: Timeline, run: Run) -> list[str]:
    missing = [need[0] for need in _NEEDS[route] if not set(need) & set(timeline.values)]
    if route == "speed_density" and run.settings.machine.displacement_l is None:
        missing.append("displacement_l under [machine]")
    return missing


def required_channels(route: Route, timeline: Timeline) -> list[str]:
    """The channels without which a second is left out."""
    present = timeline.values
    if route == "rates":
        fuel = [name for name in FUEL_FLOWS if name in present][:1]
        rates = [name for name in RECORDED_RATES if name in present and name != "pm_g_per_s"]
        return rates + fuel or ["pm_g_per_s"]
    flows = [next(name for name in need if name in present) for need in _NEEDS[route][1:]]
    needs_o2 = route in ("air_flow", "speed_density")
    return flows + [name for name in GASES if name in present and (needs_o2 or name != "o2_pct")]


def choose_routes(timeline: Timeline, run: Run, notes: Notes) -> list[Route]:
    """The route to use, then the others that can check it."""
    possible = [route for route in ROUTES if not lacking(route, timeline, run)]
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
            f"{run.name}: the channel co2_pct is missing, and no mass rates were recorded in its "
            f"place (channels found: {found}). {remedy}"
        )
    route = possible[0] if asked == "auto" else asked
    gases = [CHANNELS[name].label for name in GASES if name in timeline.values]
    if gases and "co2_pct" not in timeline.values and not timeline.values.keys() & RECORDED_RATES:
        notes.warn(
            "no_co2",
            f"The channel co2_pct is missing, so only fuel is given, and no factor for "
            f"{', '.join(gases)}. {remedy}",
        )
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
