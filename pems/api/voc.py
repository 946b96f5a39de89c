"""Speciated VOC factors, and what filter regeneration adds to them."""

from pathlib import Path

import numpy as np

from pems.api.lab_result import LabResult, PathLike
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.report.lab.voc import voc_figure, voc_layout
from pems.standards.quantities import choose, closing_fields
from pems.standards.voc.catalogue import Catalogue
from pems.standards.voc.regeneration import compare, regenerating_share
from pems.standards.voc.speciation import SOA_FORMS, note_doubts, speciate
from pems.standards.voc.tables import read_coefficients, read_sample
from pems.standards.voc.volume import Flow, check_volume, exhaust_volume_m3_per_kwh

FORMAT = 1


def voc(
    species: PathLike,
    *,
    column: str | None = None,
    sheet: str | None = None,
    exhaust_m3_per_kwh: float | None = None,
    exhaust_g_per_min: float | None = None,
    work_kwh: float | None = None,
    cycle_s: float | None = None,
    density_kg_per_m3: float | None = None,
    pressure_kpa: float | None = None,
    temp_c: float | None = None,
    exhaust_g_per_mol: float | None = None,
    coefficients: PathLike | None = None,
    builtin_coefficients: bool = True,
    soa_form: str = "reacted",
    baseline: PathLike | None = None,
    baseline_column: str | None = None,
    baseline_sheet: str | None = None,
    baseline_m3_per_kwh: float | None = None,
    cycles_between: float | None = None,
    cycles_regenerating: float | None = None,
) -> LabResult:
    """Compute the factors of single VOC species, and their ozone and aerosol potentials.

    Args:
        species: A table of concentrations in µg/m³ by species.
        column: The column of concentrations, where there are several.
        sheet: The sheet of a workbook. Without it, the likeliest is read.
        exhaust_m3_per_kwh: Exhaust volume for each unit of work, in m³/kWh.
        exhaust_g_per_min: Or the mean exhaust flow, in g/min.
        work_kwh: With that flow: the cycle's work, in kWh.
        cycle_s: With that flow: the cycle's length, in s.
        density_kg_per_m3: The exhaust's density, in kg/m³.
        pressure_kpa: To compute that density: pressure, in kPa.
        temp_c: To compute that density: temperature, in °C.
        exhaust_g_per_mol: To compute that density: molar mass, in g/mol.
        coefficients: A table of ozone and aerosol coefficients of your own.
        builtin_coefficients: Whether to use those that are built in.
        soa_form: Which form of the aerosol potential to use.
        baseline: A table of the state without regeneration.
        baseline_column: That state's column.
        baseline_sheet: That state's sheet.
        baseline_m3_per_kwh: That state's exhaust volume, in m³/kWh.
        cycles_between: Cycles from one regeneration to the next.
        cycles_regenerating: Cycles that a regeneration lasts.

    Returns:
        Concentrations and factors by species and group. Without a volume or a flow, the results per
        kWh are None.

    Source:
        See the manual's VOC speciation, which credits each coefficient.

    Examples:
        >>> table = "examples/voc/published-regenerating.csv"
        >>> "species" in pems.bench.voc(table, exhaust_m3_per_kwh=6).table
        True
    """
    notes = Notes()
    form = choose("form of the aerosol potential", soa_form, SOA_FORMS)
    flow = Flow(
        exhaust_g_per_min, work_kwh, cycle_s, density_kg_per_m3, pressure_kpa, temp_c,
        exhaust_g_per_mol,
    )  # fmt: skip
    volume = exhaust_volume_m3_per_kwh(exhaust_m3_per_kwh, flow, notes)
    has_baseline = (baseline, baseline_column, baseline_sheet) != (None, None, None)
    if (baseline_m3_per_kwh, cycles_between) != (None, None) and not (has_baseline and volume):
        raise InputError(
            "--cycles-between and --baseline-m3-per-kwh need a baseline (--baseline or "
            "--baseline-column) and the regenerating state's volume (--exhaust-m3-per-kwh)."
        )
    if volume is None:
        notes.remark(
            "no_exhaust_volume",
            "For factors per kWh, give --exhaust-m3-per-kwh or the exhaust flow.",
        )
    share = _share(cycles_between, cycles_regenerating, notes)

    catalogue = Catalogue(coefficients=builtin_coefficients)
    own = [] if coefficients is None else read_coefficients(Path(coefficients), catalogue, notes)
    samples = [read_sample(Path(species), sheet, column, catalogue, notes)]
    comparison = dict.fromkeys(("baseline", "increment", "increments", "weighted"))
    if has_baseline:
        if baseline is None:
            baseline_sheet, baseline_column = baseline_sheet or sheet, baseline_column or column
        path = Path(baseline or species)
        samples.append(read_sample(path, baseline_sheet, baseline_column, catalogue, notes))
        if np.array_equal(samples[0].ug_per_m3, samples[1].ug_per_m3):
            notes.warn(
                "baseline_is_the_same",
                "The baseline has the same concentrations. Check its file, sheet or column.",
            )
        baseline_volume = check_volume(baseline_m3_per_kwh, notes) or volume
        if volume is not None and baseline_m3_per_kwh is None:
            notes.assume(
                "same_exhaust_volume",
                "both states move the same volume per kWh (see --baseline-m3-per-kwh)",
            )
        comparison["baseline"] = speciate(samples[1], baseline_volume, form)
        comparison |= compare(
            (samples[0], volume), (samples[1], baseline_volume), form, share, notes
        )

    unverified = note_doubts(samples, own, form, notes)
    summary = {
        "format": FORMAT,
        "kind": "bench-voc",
        "soa_form": form,
        **speciate(samples[0], volume, form),
        **comparison,
        **closing_fields(
            notes, [Path(p) for p in (species, baseline, coefficients) if p], unverified
        ),
    }
    tables = ("species", "groups", "carbon_numbers", "increments")
    return LabResult(summary, tables, voc_layout, voc_figure)


def _share(between: float | None, regenerating: float | None, notes: Notes) -> float | None:
    if between is None:
        if regenerating is not None:
            raise InputError("--cycles-regenerating needs --cycles-between as well.")
        return None
    if regenerating is None:
        notes.assume(
            "regeneration_length", "a regeneration lasts one cycle (see --cycles-regenerating)"
        )
    return regenerating_share(between, 1.0 if regenerating is None else regenerating)
