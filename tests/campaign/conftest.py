import json

import pytest
from support import SHARED_DATA

from pems.campaign.batch import store
from pems.campaign.batch.tables import write_tables
from pems.model.channels import unit_for

HOUR = dict.fromkeys(("idle", "moving", "working"), 3600)


def _summary(
    no,
    *,
    fuel=(1, 10, 10),
    seconds=(3600, 3600, 3600),
    simulated=False,
    pollutant="NO",
    shares="paper",
    **machine,
):
    """A run's summary with planted NO (g/kg) and fuel (kg/h) in idle, moving and working."""
    no = (no,) * 3 if isinstance(no, int | float) else no
    modal = [row for row in zip(HOUR, no, fuel, seconds, strict=True) if row[3]]
    time_s = sum(s for *_, s in modal)
    fuel_kg = sum(f * s for _, _, f, s in modal)
    modal.append(
        ("all", sum(n * f * s for _, n, f, s in modal) / fuel_kg, fuel_kg / time_s, time_s)
    )
    factors = [
        {
            "mode": mode,
            "pollutant": name,
            "unit": unit_for(name, unit),
            "value": value,
            "seconds": s,
        }
        for mode, n, f, s in modal
        for name, unit, value in [
            (pollutant, "g/kg", n),
            (pollutant, "g/h", n * f),
            (pollutant, "g/kWh", n * 0.2),
            ("fuel", "g/h", 1000 * f),
        ]
    ]
    usual = {"id": None, "type": "excavator", "rated_power_kw": 100, "standard": "china-2"}
    return {
        "machine": usual | machine,
        "simulated": simulated,
        "factors": factors,
        "route": "speed_density",
        "bsfc_g_per_kwh": 200,
        "limits": None,
        "warnings": [],
        "assumptions": [],
        "quality": {"seconds_total": time_s, "seconds_valid": time_s},
        "provenance": {"settings": {"method": {"mode_shares": shares}}},
    }


@pytest.fixture
def planted(tmp_path):
    """Makes a batch's output from runs given as dicts of `_summary`'s arguments."""

    def make(*runs):
        out, names = tmp_path / "out", [f"run-{number}" for number in range(len(runs))]
        for name, run in zip(names, runs, strict=True):
            store.run_folder(out, name).mkdir(parents=True, exist_ok=True)
            (store.run_folder(out, name) / "summary.json").write_text(json.dumps(_summary(**run)))
        write_tables(out, dict.fromkeys(names), out)
        return out

    return make


@pytest.fixture(scope="session")
def published():
    folder = SHARED_DATA / "published"
    if not folder.is_dir():
        pytest.skip("the paper's tables are not in ../shared/data/published")
    return folder
