"""One table, as several programs leave it."""

import numpy as np
import pandas as pd
import pytest

START = pd.Timestamp("2026-06-15 08:30:00")
COUNT = np.arange(50)
TABLE = pd.DataFrame(
    {"time": START + pd.to_timedelta(COUNT, "s"), "rpm": 900 + COUNT, "fuel_g_per_s": 2 + COUNT / 8}
)
DAYS = (TABLE["time"] - pd.Timestamp("2000-01-01")) / pd.Timedelta(days=1)
R_NAMES = {"rpm": "Engine.speed..rpm.", "fuel_g_per_s": "Fuel.rate..kg.h."}
SPACED = {"rpm": "  Engine speed", "fuel_g_per_s": "  Fuel rate (g/s)"}
FORMS = {
    "MATLAB": TABLE.assign(time=730_486 + DAYS).to_csv(index=False),  # its number for that day
    "LabVIEW": TABLE.assign(time=(35_064 + DAYS) * 86_400).to_csv(index=False),  # 96 years
    "R": TABLE.assign(fuel_g_per_s=3.6 * TABLE["fuel_g_per_s"]).rename(columns=R_NAMES).to_csv(),
    "one cell a line": "".join(f'"{line}"\n' for line in TABLE.to_csv(index=False).splitlines()),
    "printed": TABLE.to_string(index=False),
    "printed, with spaces in the headers": TABLE.rename(columns=SPACED).to_string(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_stream(read, form):
    (stream,) = read({"engine.csv": FORMS[form]}).streams
    assert stream.time_s - START.timestamp() == pytest.approx(COUNT, abs=1e-3)
    assert stream.channels["rpm"] == pytest.approx(900 + COUNT)
    assert stream.channels["fuel_g_per_s"] == pytest.approx(2 + COUNT / 8)
