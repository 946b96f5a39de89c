"""The field paper's published factors as samples, with its misprints disclosed."""

from importlib.resources import files

import numpy as np
import pandas as pd

from pems import physics
from pems.campaign.factors.samples import Samples
from pems.campaign.factors.shares import (
    OPERATING,
    PAPER_SHARES,
    Shares,
    SharesChoice,
    describe_shares,
    parse_by_type,
)
from pems.campaign.groups import usual_spelling
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.physics.constants import NO2_PER_NO

PAPER = "paper"
CREDIT = (
    'Ma Shuai, Zhang Kaishan et al., "Characterization of Tailpipe Emissions from in-use '
    'Excavators", Environmental Science 40(4), 2019, 1670-1679, doi:10.13227/j.hjkx.201806224'
)
STAGES = ("china-1", "china-2")  # of its eight excavators
MISPRINTED_BAND = "0-37"
MISPRINTS = (
    "Misprint in the paper: Table 2's NO row for 18-37 kW repeats its HC row. NO and NOx in g/h "
    "are wrong for that band, and so is any mean that includes it.",
    "Misprint in the paper: Table 3's stages disagree with Table 1. It has Stage I rows below 37 "
    "and above 130 kW and a Stage II row for 75-130 kW, where no such machine was measured. Do not "
    "rely on differences between stages in g/kg or g/kWh.",
)

_OF_ONE_MACHINE = ("machine_id", "rated_power_kw", "type_as_written", "model_year", "age_years")
_MACHINES_BY_BAND = {"0-37": 1, "37-75": 1, "75-130": 2, "130+": 4}  # Table 1
# The smallest and the largest machine of each band.
POWERS_KW = {"0-37": (27.3, 27.3), "37-75": (53.1, 53.1), "75-130": (115, 122), "130+": (137, 190)}
_LOWER_EDGES_KW = {"0-37": 0, "37-75": 37, "75-130": 75, "130+": 130}


def shipped_table(name: str) -> pd.DataFrame:
    with files("pems.campaign").joinpath("data", name).open(encoding="utf-8") as file:
        return pd.read_csv(file)


def paper_samples(choice: SharesChoice | None, notes: Notes) -> Samples:
    """Table 2's bands in g/h, and Table 3's bands and stages in g/kg and g/kWh."""
    chosen = parse_by_type(choice)
    shares = chosen.get("excavator", chosen.get(None, PAPER_SHARES))
    if shares is None:
        raise InputError("The paper has no observed mode shares. Use paper, or give your own.")
    tables = [_table_2(shares)]
    if shares == PAPER_SHARES:
        tables.append(_table_3())
        notes.assume(
            "bsfc", "g/kWh from g/kg by Eq 6, with BSFC 248.4 below 75 kW, else 223.4 g/kWh"
        )
    else:
        notes.warn(
            "paper_shares_only",
            "The paper's g/kg hold only for its own mode shares, so they are left out.",
        )
    values = pd.concat(tables, ignore_index=True)
    nox = values[values["pollutant"] == "NO"].assign(pollutant="NOx")
    nox[["value", "printed_half_width"]] *= NO2_PER_NO
    values = pd.concat([values, nox], ignore_index=True).assign(
        type="excavator", simulated=False, **dict.fromkeys(_OF_ONE_MACHINE)
    )
    for misprint in MISPRINTS:
        notes.warn("paper_misprint", misprint)
    notes.warn(
        "no2_not_measured", "The paper measured no NO2: NOx is its NO alone, weighed as NO2."
    )
    return Samples(PAPER, values, describe_shares(shares), {"factors": CREDIT})


def _with_bands(table: pd.DataFrame) -> pd.DataFrame:
    bands = table.pop("power_band_kw").map(lambda text: usual_spelling("power_band", text))
    return table.assign(power_band=bands)


def _table_2(shares: Shares) -> pd.DataFrame:
    modal = _with_bands(shipped_table("paper-table-2.csv")).rename(
        columns={"g_per_h": "value", "ci_half_width": "printed_half_width"}
    )
    wide = modal.pivot(index=["power_band", "pollutant"], columns="mode", values="value")
    composite = wide[list(OPERATING)].dot(pd.Series(shares, OPERATING)).rename("value")
    table = pd.concat([modal, composite.reset_index().assign(mode="composite")])
    return table.assign(
        unit="g/h",
        standard=None,
        sample="Table 2, " + table["power_band"],
        machines=table["power_band"].map(_MACHINES_BY_BAND),
    )


def _table_3() -> pd.DataFrame:
    table = _with_bands(shipped_table("paper-table-3.csv")).rename(columns={"g_per_kg": "value"})
    table = table.assign(
        mode="composite", sample="Table 3, " + table["power_band"] + ", " + table["standard"]
    )
    per_work = [
        physics.power_factor_g_per_kwh(
            factor_g_per_kg=value,
            bsfc_g_per_kwh=physics.default_bsfc_g_per_kwh(rated_power_kw=_LOWER_EDGES_KW[band]),
        )
        for value, band in zip(table["value"], table["power_band"], strict=True)
    ]
    return pd.concat(
        [table.assign(unit="g/kg"), table.assign(unit="g/kWh", value=np.array(per_work))]
    )
