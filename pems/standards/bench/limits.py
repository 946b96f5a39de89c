"""The limits of DB11/ 964-2013."""

from pems.model.errors import InputError
from pems.standards.quantities import choose
from pems.vocabulary import labels

FUELS = ("diesel", "natural-gas", "lpg")
STAGE_STATUS = {
    "IV": "Stage IV applies from 2013-03-01.",
    "V": "Stage V applies from 2013-07-01 to buses and sanitation vehicles, and later to the rest.",
    "VI": "Stage VI is announced without a date. It needs a pass on both the WHTC and the WHSC.",
}
_LIMITS_G_PER_KWH = {
    ("IV", "whtc"): {"CO": 4.0, "NMHC": 0.55, "CH4": 1.1, "NOx": 3.7, "PM": 0.03},
    ("V", "whtc"): {"CO": 4.0, "NMHC": 0.55, "CH4": 1.1, "NOx": 2.8, "PM": 0.03},
    ("VI", "whsc"): {"CO": 1.5, "NMHC": 0.13, "NOx": 0.40, "PM": 0.01},
    ("VI", "whtc"): {"CO": 4.0, "NMHC": 0.16, "CH4": 0.5, "NOx": 0.46, "PM": 0.01},
}


def stage_name(stage: str | int) -> str:
    """'V' from 'v', '5' or 'Stage V'."""
    word = labels.key(str(stage)).removeprefix("stage")
    return choose("stage", {"4": "IV", "5": "V", "6": "VI"}.get(word, word), STAGE_STATUS)


def limits_g_per_kwh(stage: str, cycle: str, fuel: str) -> dict[str, float]:
    """CH4 is limited for gas engines only, and PM for the others."""
    if (stage, cycle) not in _LIMITS_G_PER_KWH:
        raise InputError(
            f"Stage {stage} has no limits on the {cycle.upper()}. Choose Stage VI, or leave the "
            "stage out to get results without a verdict."
        )
    exempt = "CH4" if fuel == "diesel" else "PM"
    return {name: g for name, g in _LIMITS_G_PER_KWH[stage, cycle].items() if name != exempt}


def limits_on(stage: str, cycle: str) -> dict[str, float]:
    """For every fuel; none if the stage has no limits on this cycle."""
    return _LIMITS_G_PER_KWH.get((stage, cycle), {})


def within(value: float, limit: float) -> bool:
    """Unrounded, except that 1.1 × 0.4 does not exceed 0.44 by the last bit of a float."""
    return value <= limit * (1 + 1e-12)
