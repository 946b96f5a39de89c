"""Aircraft engine emissions and aeroplane CO2 against the draft amendment of CCAR-34."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pems.api.lab_result import LabResult, PathLike
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.report.lab.aircraft import co2_layout, databank_layout, engine_layout
from pems.report.lab.aircraft_figures import co2_figure, databank_figure, engine_figure
from pems.standards.aircraft import DRAFT_NOTICE, STANDARD, aeroplane, databank, measurements
from pems.standards.aircraft import co2 as rules
from pems.standards.aircraft.dates import DateLike, parse_date
from pems.standards.aircraft.engine import judge_databank, judge_engine, judge_entry
from pems.standards.aircraft.limits import Dates, Engine, limits_for
from pems.standards.aircraft.lto import CYCLES_MIN, QUANTITIES, Level
from pems.standards.aircraft.sar import read_sar
from pems.standards.aircraft.verdict import check_fuel, margin
from pems.standards.quantities import check_range, choose, closing_fields
from pems.tables.table import read_table

__all__ = ["co2", "engine"]

_FORMAT = 1


def engine(
    data: PathLike | None = None,
    *,
    engine_class: str = "subsonic",
    thrust_kn: float | None = None,
    pressure_ratio: float | None = None,
    power_kw: float | None = None,
    engines_tested: int | None = None,
    coefficients: Mapping[str, float] | None = None,
    built: DateLike = None,
    first_built: DateLike = None,
    applied: DateLike = None,
    effective: DateLike = None,
    naphthalenes_pct: float | None = None,
    hydrogen_pct: float | None = None,
    uid: str | None = None,
    sheet: str | None = None,
) -> LabResult:
    """Compute an aircraft engine's LTO totals, characteristic levels and margins to the limits.

    Args:
        data: A table of one engine type's tests, or the ICAO databank. Without it, only the limits
            are given.
        engine_class: Such as `subsonic`.
        thrust_kn: Rated thrust, in kN.
        pressure_ratio: The reference pressure ratio.
        power_kw: Rated shaft power, in kW.
        engines_tested: How many engines were tested.
        coefficients: Replace those for that number of engines, as in `{"nox": 0.95}`.
        built: The date on which this engine was built.
        first_built: The date on which the first of its type was built.
        applied: The date of the application for its type certificate.
        effective: The date on which the amendment takes effect.
        naphthalenes_pct: Naphthalenes in the test fuel, in %.
        hydrogen_pct: Hydrogen in the test fuel, in %.
        uid: One engine of the databank.
        sheet: The sheet of a workbook. Without it, the likeliest is read.

    Returns:
        Each limit with its unit, the engine's level and the margin, as `table`.

    Source:
        The draft amendment of CCAR-34, which follows ICAO Annex 16.

    Examples:
        >>> limits = pems.aircraft.engine(thrust_kn=120, pressure_ratio=30).table
        >>> "nox" in set(limits["quantity"])
        True
    """
    notes = Notes()
    engine_class = choose("class of engine", engine_class, CYCLES_MIN)
    rated = Engine(engine_class, thrust_kn, pressure_ratio, power_kw)
    given = {"built": built, "first-built": first_built, "applied": applied, "effective": effective}
    dates = Dates(*(parse_date(f"--{name}", day) for name, day in given.items()))
    check_range("The number of engines tested", engines_tested, 1, 1000)
    own = {choose("quantity", k, QUANTITIES): v for k, v in (coefficients or {}).items()}
    for quantity, value in own.items():
        check_range(f"The coefficient of {quantity}", value, 0.5, 1)
    fuel_ok = check_fuel({"naphthalenes": naphthalenes_pct, "hydrogen": hydrogen_pct}, notes)
    expect = (*measurements.HEADERS, *databank.GAS_HEADERS)
    table = None if data is None else read_table(Path(data), sheet=sheet, expect=expect)
    days = {"dates": {name: day and day.isoformat() for name, day in asdict(dates).items()}}

    if table is not None and table.find(databank.UID) is not None:
        if rated != Engine("subsonic", None, None) or engines_tested is not None:
            raise InputError(
                f"{data}: the databank gives each engine's class, rating and number tested. "
                "Leave those options out."
            )
        entries = databank.read_databank(table, sheet is None, own, notes)
        if uid is None:
            if (naphthalenes_pct, hydrogen_pct) != (None, None):
                raise InputError("A test fuel belongs to one engine. Give --uid, or leave it out.")
            fields = days | judge_databank(entries, dates, notes)
            summary = _summary("aircraft-databank", fields, notes, data)
            tables = ("engines", "standards", "disagreements")
            return LabResult(summary, tables, databank_layout, databank_figure)
        result = judge_entry(entries, uid, dates, fuel_ok, notes)
    elif uid is not None:
        raise InputError("--uid picks an engine from the ICAO databank. Give its workbook.")
    else:
        limits = limits_for(rated, dates)
        fuel_kg: float | None = None
        levels: dict[str, Level] = {}
        if table is not None:
            fuel_kg, levels = measurements.read_levels(table, rated, engines_tested, own, notes)
        rows = [margin(limit, levels.get(limit.quantity)) for limit in limits]
        result = judge_engine(rated, dates, fuel_kg, levels, rows, fuel_ok, notes)
    if fuel_ok is None and data is not None:
        notes.assume(
            "test_fuel", "the test fuel met its specification (--naphthalenes-pct, --hydrogen-pct)"
        )
    summary = _summary("aircraft-engine", days | result, notes, data)
    return LabResult(summary, ("limits",), engine_layout, engine_figure)


def co2(
    sar_table: PathLike | None = None,
    *,
    mtom_kg: float,
    basis: str | None = None,
    sar_km_per_kg: Sequence[float] | None = None,
    rgf: float | None = None,
    fuel_mj_per_kg: float | None = None,
    metric_kg_per_km: float | None = None,
    propulsion: str | None = None,
    seats: int | None = None,
    exempt: str | None = None,
    applied: DateLike = None,
    change_applied: DateLike = None,
    first_airworthiness: DateLike = None,
    parent_metric_kg_per_km: float | None = None,
    parent_mtom_kg: float | None = None,
    parent_certified: bool | None = None,
    sheet: str | None = None,
) -> LabResult:
    """Compute an aeroplane's reference masses, CO2 metric and limit, and test a derived version.

    Args:
        sar_table: A table of specific air range in km/kg against mass in kg.
        mtom_kg: Maximum take-off mass, in kg.
        basis: Which limit to apply. By default the dates decide.
        sar_km_per_kg: Or the air range at the high, mid and low mass, in km/kg.
        rgf: The reference geometric factor.
        fuel_mj_per_kg: The test fuel's lower heating value, in MJ/kg.
        metric_kg_per_km: Or the metric itself, in kg/km.
        propulsion: `jet` or `propeller`.
        seats: The most passenger seats.
        exempt: A kind of aeroplane that the standard leaves out.
        applied: The date of the application for the type certificate.
        change_applied: The date of the application for a change to the type.
        first_airworthiness: The date of this aeroplane's first certificate of airworthiness.
        parent_metric_kg_per_km: The metric before the change, in kg/km.
        parent_mtom_kg: The maximum take-off mass before the change, in kg.
        parent_certified: Whether the type was certified for CO2 before the change.
        sheet: The sheet of a workbook. Without it, the likeliest is read.

    Returns:
        Each limit in kg/km with the margin, as `table`.

    Source:
        The draft amendment of CCAR-34, which follows ICAO Annex 16.

    Examples:
        >>> pems.aircraft.co2(mtom_kg=70_000).summary["reference_masses_kg"]["high"]
        64400.0
    """
    notes = Notes()
    check_range("The MTOM", mtom_kg, 500, 1e6, "kg")
    check_range("The number of seats", seats, 0, 2000)
    if propulsion is None and (mtom_kg <= rules.LIGHTEST_KG["propeller"] or applied):
        notes.assume("propulsion", "the aeroplane is a subsonic jet (see --propulsion)")
    stated = propulsion and choose("kind of propulsion", propulsion, rules.LIGHTEST_KG)
    propulsion = stated or "jet"
    exempt = exempt and choose("exemption", exempt, rules.EXEMPTIONS)
    masses_kg = rules.reference_masses_kg(mtom_kg)
    if sar_table is not None:
        if sar_km_per_kg is not None:
            raise InputError("Give either a table of air ranges or --sar-km-per-kg, not both.")
        sar_km_per_kg = read_sar(Path(sar_table), sheet, masses_kg, notes)
    metric, sar = aeroplane.find_metric(metric_kg_per_km, sar_km_per_kg, rgf, fuel_mj_per_kg, notes)
    derived = aeroplane.find_derived(
        mtom_kg, metric, parent_mtom_kg, parent_metric_kg_per_km, parent_certified, notes
    )
    # A jet is assumed, unless that could hide a fail.
    could_fail = metric is not None and metric > rules.limit_kg_per_km(mtom_kg, "new-type")
    new_type = rules.is_new_type(
        mtom_kg, stated if could_fail else propulsion, seats, parse_date("--applied", applied)
    )
    in_production = rules.is_in_production(
        parse_date("--change-applied", change_applied),
        None if derived is None else derived["derived"],
        parse_date("--first-airworthiness", first_airworthiness),
    )
    if parent_certified:  # then it is under one limit or the other
        in_production = not new_type
    basis = None if basis is None else choose("basis", basis, rules.BASES)
    may_be_new_type = basis is None and new_type is None
    basis, applies = aeroplane.find_basis(basis, new_type, in_production, notes)
    excluded = rules.exclusion(mtom_kg, propulsion, exempt, rgf)
    fields = {
        "mtom_kg": mtom_kg,
        "propulsion": propulsion,
        "rgf": rgf,
        "reference_masses_kg": masses_kg,
        "sar_km_per_kg": sar and dict(zip(masses_kg, sar, strict=True)),
        "derived_version": derived,
        **aeroplane.judge_aeroplane(
            mtom_kg, metric, basis, applies, excluded, may_be_new_type, sar
        ),
    }
    summary = _summary("aircraft-co2", fields, notes, sar_table)
    return LabResult(summary, ("limits",), co2_layout, co2_figure)


def _summary(
    kind: str, fields: dict[str, Any], notes: Notes, source: PathLike | None
) -> dict[str, Any]:
    opening = {"format": _FORMAT, "kind": kind, "standard": STANDARD, "notice": DRAFT_NOTICE}
    # A CSV file holds only the rows, and must still say that the limits are a draft's.
    for row in fields.get("engines") or fields["limits"]:
        row["standard"] = STANDARD
    inputs = [] if source is None else [Path(source)]
    return opening | fields | closing_fields(notes, inputs, fields.get("unverified", ()))
