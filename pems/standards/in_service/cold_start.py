"""When the engine counts as warm: Regulation (EU) 2017/655, Appendix 3, and HJ 1014 alike."""

import numpy as np

from pems.analysis.studies.cold_start import cold_start_s
from pems.model.arrays import Bools
from pems.model.notes import Notes
from pems.standards.in_service.record import Record
from pems.standards.in_service.weather import weather


def cold_starts(record: Record, notes: Notes, *, frost_rule: bool) -> Bools:
    """The seconds to drop from the start of each operating sequence."""
    cold = np.zeros(len(record.seconds), bool)
    coolant_c, ambient_c = record.channel("coolant_temp_c"), weather(record, "ambient_temp_c")
    for part in record.sequences:
        if np.isnan(coolant_c[part]).all():
            notes.assume(
                "in_service_cold_start",
                "the first 20 min are a cold start (no coolant temperature)",
            )
        length_s = cold_start_s(
            coolant_c[part],
            frost=frost_rule and bool(ambient_c[part.start] <= 0),
            air_cooled=record.settings.in_service.air_cooled,
        )
        cold[part.start : part.start + length_s] = True
    return cold
