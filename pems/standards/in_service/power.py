"""The engine's power in each second: measured, or else the best stand-in."""

from typing import Literal, TypeAlias

import numpy as np

from pems.analysis.result import Analysis
from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.standards.in_service.instruments import rates_with_co2

PowerSource: TypeAlias = Literal["measured", "proxy", "bsfc"]


def engine_power(analysis: Analysis, notes: Notes) -> tuple[Floats, PowerSource]:
    own, work = analysis.run.settings.in_service, analysis.work
    rates = rates_with_co2(analysis, notes)
    if work.power_kw is not None:
        return np.maximum(work.power_kw, 0.0), "measured"
    if own.reference_work_kwh and own.reference_co2_g and "co2_g_per_s" in rates:
        # Regulation (EU) 2017/655, Appendix 10.
        kw_per_g_per_s = 3600 * own.reference_work_kwh / own.reference_co2_g
        return np.maximum(rates["co2_g_per_s"], 0.0) * kw_per_g_per_s, "proxy"
    if work.bsfc_g_per_kwh and "fuel_g_per_s" in rates:
        notes.assume(
            "in_service_bsfc",
            f"power is fuel rate over a BSFC of {work.bsfc_g_per_kwh:g} g/kWh",
            value=work.bsfc_g_per_kwh,
        )
        return np.maximum(rates["fuel_g_per_s"], 0.0) * 3600 / work.bsfc_g_per_kwh, "bsfc"
    raise InputError(
        f"{analysis.run.name}: the engine's power is not known. Record torque and speed, or "
        "record CO2 and give reference_work_kwh and reference_co2_g under [in_service]."
    )
