import numpy as np
import pytest
from support import make_run, make_stream

from pems.analysis.pipeline import analyse

SECONDS = np.arange(3600)
PAUSE = (SECONDS >= 1000) & (SECONDS < 1300)


@pytest.mark.parametrize(
    ("fuel_in_pause_g_per_s", "is_dead"),
    [(None, True), (0.4, False), (1.5, False), (0.0, False)],
    ids=["at work", "idling", "regenerating while parked", "motoring"],
)
def test_no_power_is_questioned_only_while_the_fuel_shows_work(fuel_in_pause_g_per_s, is_dead):
    # The power falls to a true zero in each later pause, so a zero alone says nothing.
    load = np.where(SECONDS < 1500, 1, np.clip(1 + 2 * np.sin(SECONDS / 40), 0, 1))
    power_kw = np.round(load * (70 + 20 * np.sin(SECONDS / 3)))
    fuel = 0.4 + power_kw * 200 / 3600
    if fuel_in_pause_g_per_s is not None:
        fuel[PAUSE] = fuel_in_pause_g_per_s
    power_kw[PAUSE] = 0
    stream = make_stream(
        seconds=len(SECONDS), power_kw=power_kw, fuel_g_per_s=fuel, nox_g_per_s=fuel / 50
    )
    notes = analyse(make_run(stream, cleaning={"frozen": False})).notes
    found = [note.fields["seconds"] for note in notes.with_code("work_implausible")]
    assert found == ([300] if is_dead else [])
