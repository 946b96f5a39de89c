import pandas as pd
import pytest

import pems


@pytest.mark.parametrize("kind", ["factors", "inventory"])
def test_an_unknown_kind_of_output_is_told_every_known_kind(kind, tmp_path):
    fleet = pd.DataFrame({"type": ["excavator"], "fuel_t": [100]})
    result = pems.factors("paper") if kind == "factors" else pems.inventory(fleet, "paper")
    with pytest.raises(pems.InputError, match=r"\.csv, \.json, \.xlsx, \.html\."):
        result.save(tmp_path / "result.pdf")
    assert not list(tmp_path.iterdir())
