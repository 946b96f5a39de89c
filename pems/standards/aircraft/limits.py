"""Which limits an engine must meet, by its class, size and dates."""

from dataclasses import astuple, dataclass
from datetime import date, timedelta
from functools import lru_cache
from itertools import combinations, product

from pems.model.errors import InputError
from pems.standards.aircraft import formulas
from pems.standards.aircraft.dates import Maybe, either, every, negate, since
from pems.standards.quantities import check_range

SMALLEST_JET_KN = 26.7
SMALLEST_TURBOPROP_KW = 1000
FIRST_RULES = date(2002, 4, 19)
CAEP11_START = date(2023, 1, 1)


@dataclass(frozen=True)
class Engine:
    engine_class: str
    thrust_kn: float | None
    pressure_ratio: float | None
    power_kw: float | None = None

    def __post_init__(self) -> None:
        check_range("The rated thrust", self.thrust_kn, 0.1, 1000, "kN")
        check_range("The pressure ratio", self.pressure_ratio, 1.5, 150)
        check_range("The rated power", self.power_kw, 50, 30_000, "kW")


@dataclass(frozen=True)
class Dates:
    built: date | None = None  # this engine
    first_built: date | None = None  # the first production engine of its model
    applied: date | None = None  # for its type certificate
    effective: date | None = None  # of the amendment, which the draft leaves blank

    def __post_init__(self) -> None:
        if self.built and self.first_built and self.first_built > self.built:
            raise InputError("--first-built is later than --built. Check the two dates.")
        if self.effective and self.effective < FIRST_RULES:
            raise InputError(f"--effective is before the rule it amends ({FIRST_RULES}). Check it.")

    def built_since(self, start: date | None) -> Maybe:
        if start is None:
            return False if since(self.built, FIRST_RULES) is False else None
        if since(self.first_built, start) or (self.built is None and since(self.applied, start)):
            return True
        return since(self.built, start)

    def applied_since(self, start: date) -> Maybe:
        """A type certificate is applied for before production begins."""
        if self.applied is None and since(self.first_built or self.built, start) is False:
            return False
        return since(self.applied, start)

    def first_built_since_effective(self) -> Maybe:
        if self.built_since(self.effective) is False:
            return False
        return since(self.first_built, self.effective)


@dataclass(frozen=True)
class Limit:
    key: str
    quantity: str
    basis: str
    value: float
    applies: Maybe
    condition: str
    in_scope: bool = True  # False: whatever the dates, it is only for comparison


def limits_for(engine: Engine, dates: Dates) -> list[Limit]:
    regulated = dates.built_since(FIRST_RULES)
    condition = f"built from {FIRST_RULES}"
    if engine.engine_class == "turboprop":
        if engine.power_kw is None:
            raise InputError("A turboprop's limit depends on its rated power. Give --power-kw.")
        large = engine.power_kw >= SMALLEST_TURBOPROP_KW
        value = formulas.turboprop_smoke(engine.power_kw)
        condition = f"from {SMALLEST_TURBOPROP_KW} kW, {condition}"
        return [Limit("smoke", "smoke", "", value, every(large, regulated), condition, large)]
    thrust_kn, ratio = engine.thrust_kn, engine.pressure_ratio
    if thrust_kn is None or ratio is None:
        raise InputError("A jet engine's limits need both --thrust-kn and --pressure-ratio.")
    smoke = Limit("smoke", "smoke", "", formulas.jet_smoke(thrust_kn), True, "every jet engine")
    if engine.engine_class == "supersonic":
        gases = formulas.supersonic_gases(ratio).items()
        return [smoke, *(Limit(gas, gas, "", value, regulated, condition) for gas, value in gases)]
    return [smoke, *_subsonic_gases(thrust_kn, ratio, dates), *_nvpm(thrust_kn, dates)]


def _subsonic_gases(thrust_kn: float, ratio: float, dates: Dates) -> list[Limit]:
    large = thrust_kn >= SMALLEST_JET_KN
    regulated = every(large, dates.built_since(FIRST_RULES))
    condition = f"from {SMALLEST_JET_KN} kN, built from {FIRST_RULES}"
    before = every(regulated, negate(dates.built_since(dates.effective)))

    def nox(standard: str, basis: str, applies: Maybe, condition: str, in_scope: bool) -> Limit:
        value = formulas.subsonic_nox(standard, thrust_kn, ratio)
        return Limit(f"nox_{standard}", "nox", basis, value, applies, condition, in_scope)

    return [
        Limit("hc", "hc", "", formulas.HC_G_PER_KN, regulated, condition, large),
        Limit("co", "co", "", formulas.CO_G_PER_KN, regulated, condition, large),
        nox("original", "original", False, "not in the draft", False),
        nox("caep2", "CAEP/2", before, f"{condition} and before the effective date", large),
        nox("caep4", "CAEP/4", False, "not in the draft", False),
        nox("caep6", "CAEP/6", False, "not in the draft", False),
        nox(
            "caep8",
            "CAEP/8",
            every(regulated, _new_model(dates)),
            f"from {SMALLEST_JET_KN} kN, model first built from the effective date or applied "
            f"for from {CAEP11_START}",
            large,
        ),
    ]


def _new_model(dates: Dates) -> Maybe:
    return either(dates.first_built_since_effective(), dates.applied_since(CAEP11_START))


def _nvpm(thrust_kn: float, dates: Dates) -> list[Limit]:
    large = thrust_kn > SMALLEST_JET_KN
    size = f"above {SMALLEST_JET_KN} kN"
    limits = [
        Limit(
            "nvpm_concentration",
            "nvpm_concentration",
            "",
            formulas.nvpm_concentration_ug_per_m3(thrust_kn),
            every(large, dates.built_since(dates.effective)),
            f"{size}, built from the effective date",
            large,
        )
    ]
    new_type = every(dates.built_since(FIRST_RULES) is not False, dates.applied_since(CAEP11_START))
    for quantity, formula in (
        ("nvpm_mass", formulas.nvpm_mass_mg_per_kn),
        ("nvpm_number", formulas.nvpm_number_per_kn),
    ):
        for basis, applies, event in (
            ("in production", dates.built_since(CAEP11_START), "built"),
            ("new type", new_type, "applied for"),
        ):
            key = f"{quantity}_{basis.replace(' ', '_')}"
            value = formula(thrust_kn, new_type=basis == "new type")
            condition = f"{size}, {event} from {CAEP11_START}"
            limits.append(
                Limit(key, quantity, basis, value, every(large, applies), condition, large)
            )
    return limits


def one_must_apply(keys: set[str], engine: Engine, dates: Dates) -> bool:
    """Whether one of these limits binds the engine, whatever the missing dates are."""
    return all(
        any(limit.applies and limit.key in keys for limit in limits_for(engine, reading))
        for reading in _readings(dates)
    )


@lru_cache(maxsize=8)
def _readings(dates: Dates) -> list[Dates]:
    """Each missing date on and before every date that matters, and after them all."""
    given = astuple(dates)
    marks = {FIRST_RULES, CAEP11_START, *filter(None, given)}
    days = sorted({*marks, *(day - timedelta(1) for day in marks), max(marks) + timedelta(1)})
    readings = []
    for filled in product(*([day] if day else days for day in given)):
        # Applied for, first built, built: only the dates that were given may be out of order.
        in_order = all(
            filled[late] >= filled[early] or (given[late] and given[early])
            for late, early in combinations(range(3), 2)
        )
        if in_order and filled[3] >= FIRST_RULES:
            readings.append(Dates(*filled))
    return readings


def nox_gap(engine: Engine, dates: Dates) -> Maybe:
    """Whether this is an older model built from the effective date, which has no NOx limit."""
    covered = engine.engine_class == "subsonic" and (engine.thrust_kn or 0) >= SMALLEST_JET_KN
    return every(covered, dates.built_since(dates.effective), negate(_new_model(dates)))
