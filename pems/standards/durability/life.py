"""Useful life by vehicle category, and the rules for a durability test's schedule."""

from dataclasses import dataclass

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.standards.quantities import check_range, choose

CATEGORIES = ("M1", "M2", "M3", "N1", "N2", "N3")
BUS_CLASSES = ("I", "II", "III", "A", "B")
# The gross mass in t is above the first and at most the second (DB11/ 964 3.4).
_MASSES_T = {"M2": (0, 5), "M3": (5, 200), "N1": (0, 3.5), "N2": (3.5, 12), "N3": (12, 200)}
FEWEST_POINTS = 5
WIDEST_GAP_KM = 30_000
STABILISATION_H = 125
_ROUNDING_KM = 0.5  # distances converted from hours are seldom whole


@dataclass(frozen=True)
class UsefulLife:
    km: int
    years: int
    shortest_test_km: int


_LIGHT = UsefulLife(100_000, 5, 100_000)
_MEDIUM = UsefulLife(200_000, 6, 125_000)
_HEAVY = UsefulLife(500_000, 7, 167_000)


@dataclass(frozen=True)
class Check:
    rule: str
    passed: bool | None  # None: the input does not say
    found: str
    required: str
    scope: str = ""  # the cycle or pollutants concerned, if not all


def useful_life(category: str, gross_mass_t: float | None, bus_class: str | None) -> UsefulLife:
    check_range("The gross mass", gross_mass_t, 0.5, 200, "t")
    if category == "M1" and gross_mass_t is not None and gross_mass_t <= 3.5:
        raise InputError("HJ 438 covers category M1 only above 3.5 t. Check the gross mass.")
    low_t, high_t = _MASSES_T.get(category, (0, 200))
    if gross_mass_t is not None and not low_t < gross_mass_t <= high_t:
        span = f"up to {high_t:g} t" if gross_mass_t > high_t else f"above {low_t:g} t"
        raise InputError(
            f"Category {category} is for a gross mass {span}, not {gross_mass_t:g} t. Check both."
        )
    if bus_class is not None and category not in ("M2", "M3"):
        raise InputError(f"Category {category} is not a bus. Check it, or leave out --bus-class.")
    if category in ("M1", "M2", "N1"):
        return _LIGHT
    if category == "N2":
        return _MEDIUM
    if category == "N3":
        return _by_mass("category N3", gross_mass_t, 16)
    if bus_class is None:
        raise InputError(
            "The useful life of category M3 depends on the class of bus. "
            f"Give --bus-class, one of {', '.join(BUS_CLASSES)}."
        )
    bus_class = choose("class of bus", bus_class, BUS_CLASSES)
    if bus_class == "B":
        return _by_mass("a class B bus", gross_mass_t, 7.5)
    return _HEAVY if bus_class == "III" else _MEDIUM


def _by_mass(vehicle: str, gross_mass_t: float | None, edge_t: float) -> UsefulLife:
    if gross_mass_t is None:
        raise InputError(
            f"The useful life of {vehicle} is {_MEDIUM.km:,} km up to {edge_t:g} t and "
            f"{_HEAVY.km:,} km above. Give --gross-mass-t."
        )
    return _HEAVY if gross_mass_t > edge_t else _MEDIUM


def check_schedule(
    distance_km: Floats, start_km: float, end_km: float, life: UsefulLife, scope: str
) -> list[Check]:
    """Judge one series of points. Repeats at one distance count as one point."""
    stops_km = np.unique(distance_km)
    gap_km, length_km = float(np.diff(stops_km).max()), float(np.ptp(stops_km))
    return [
        Check(
            "points",
            len(stops_km) >= FEWEST_POINTS,
            str(len(stops_km)),
            f"at least {FEWEST_POINTS}",
            scope,
        ),
        Check(
            "spacing",
            gap_km <= WIDEST_GAP_KM + _ROUNDING_KM,
            f"{gap_km:,.0f} km",
            f"at most {WIDEST_GAP_KM:,} km",
            scope,
        ),
        Check(
            "length",
            length_km >= life.shortest_test_km - _ROUNDING_KM,
            f"{length_km:,.0f} km",
            f"at least {life.shortest_test_km:,} km",
            scope,
        ),
        check_ends(distance_km, start_km, end_km, scope),
    ]


def check_ends(distance_km: Floats, start_km: float, end_km: float, scope: str) -> Check:
    first_km, last_km = float(distance_km.min()), float(distance_km.max())
    return Check(
        "ends",
        abs(first_km - start_km) <= _ROUNDING_KM and abs(last_km - end_km) <= _ROUNDING_KM,
        f"{first_km:,.0f} and {last_km:,.0f} km",
        f"{start_km:,.0f} and {end_km:,.0f} km",
        scope,
    )


def check_stabilisation(hours: float | None, shown_stable: bool) -> Check:
    check_range("The stabilisation time", hours, 0, 10_000, "h")
    found = "not given" if hours is None else f"{hours:g} h"
    if shown_stable:
        return Check("stabilisation", True, found, "shown to be stable")
    passed = None if hours is None else hours >= STABILISATION_H
    return Check("stabilisation", passed, found, f"at least {STABILISATION_H} h")
