"""Each machine's composite g/kWh beside the limits of its standard."""

from typing import Any

import pandas as pd

from pems.campaign.factors.paper import PAPER, POWERS_KW
from pems.campaign.factors.samples import Samples, records
from pems.campaign.factors.statistics import in_order
from pems.standards.nonroad import LIMITED, find_limits

_COLUMNS = ["name", "standard", "power_band", "limited", "value", "limit", "ratio", "confirmed"]


def beside_limits(samples: Samples) -> pd.DataFrame:
    """By the fuel-weighted composite where there is one, since a test cycle weights by work."""
    values = samples.values[samples.values["unit"] == "g/kWh"]
    values = in_order(values[values["mode"].str.startswith("composite")], ["power_band", "mode"])
    g_per_kwh = values.groupby(["sample", "pollutant"])["value"].last().to_dict()
    rows = []
    for machine in records(values.drop_duplicates("sample")):
        if samples.source == PAPER:
            name, limits = f"{machine['power_band']} kW", _paper_limits(machine)
        else:
            name, limits = machine["machine_id"], machine["limits"]  # its runs may set their own
        for row in () if limits is None else limits:
            parts = [(machine["sample"], pollutant) for pollutant in LIMITED[row["pollutant"]]]
            if all(part in g_per_kwh for part in parts):
                value, limit = sum(g_per_kwh[part] for part in parts), row["limit"]
                about = [name, machine["standard"] or "own limits", machine["power_band"]]
                if value < 0:  # below the detection limit
                    continue
                trusted = row["status"] != "unverified"
                rows.append([*about, row["pollutant"], value, limit, value / limit, trusted])
    return in_order(pd.DataFrame(rows, columns=_COLUMNS), ["standard", "power_band", "name"])


def _paper_limits(row: dict[str, Any]) -> list[dict[str, Any]]:
    """The paper's rows have only a band, so each takes the power of one of its machines there."""
    limits = find_limits(row["standard"], POWERS_KW[row["power_band"]][0])
    if limits is None:
        return []
    status = "confirmed" if limits.confirmed else "unverified"
    return [
        {"pollutant": name, "limit": limit, "status": status}
        for name, limit in limits.g_per_kwh.items()
    ]
