import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run_command

from pems import InputError
from pems.api.aircraft import co2
from pems.standards.aircraft.co2 import BASES, limit_kg_per_km


@pytest.mark.parametrize(
    ("basis", "plateau", "end_kg"), [("new-type", 0.764, 70_395), ("in-production", 0.797, 70_107)]
)
def test_limit_lines_meet_their_plateaus(basis, plateau, end_kg):
    for mtom_kg in (60_000, 65_000, end_kg + 1):
        done = run_command("aircraft", "co2", "--mtom-kg", mtom_kg, "--basis", basis, "--json")
        assert json.loads(done.stdout)["limit_kg_per_km"] == pytest.approx(plateau, abs=0.001)


def test_masses_metric_and_limit_by_hand():
    """At 100 t, L is 5 and MTOM^0.924 is 10^4.62 = 41,686.9. An RGF of 100 divides by 3.01995."""
    options = {"mtom_kg": 100_000, "sar_km_per_kg": (0.25, 1 / 3, 0.5), "rgf": 100}
    summary = co2(basis="new-type", **options).summary
    assert summary["reference_masses_kg"] == pytest.approx(
        {"high": 92_000, "mid": 81_631.4, "low": 71_262.8}, abs=0.1
    )
    assert summary["metric_kg_per_km"] == pytest.approx(3 / 3.01995, abs=1e-5)
    assert summary["limit_kg_per_km"] == pytest.approx(10**-0.0307495)
    assert summary["verdict"] == "fail"
    weak_fuel = co2(fuel_mj_per_kg=43.217 * 0.9, basis="new-type", **options).summary
    assert weak_fuel["metric_kg_per_km"] == pytest.approx(2.7 / 3.01995, abs=1e-5)
    assert weak_fuel["verdict"] == "pass"


def test_air_range_from_a_table(tmp_path):
    path = tmp_path / "sar.csv"
    path.write_text("Mass (t),SAR (km/kg)\n100,0.25\n50,0.5\n", encoding="utf-8")
    result = co2(path, mtom_kg=100_000, rgf=1)
    assert result.summary["metric_kg_per_km"] == pytest.approx(81_631.4 / 25_000, abs=1e-5)
    with pytest.raises(InputError, match="do not reach the high"):
        co2(path, mtom_kg=120_000, rgf=1)


OLD = {"applied": "2010-01-01", "first_airworthiness": "2027-12-31"}
CHANGE = OLD | {"change_applied": "2023-01-01"}
SMALL_CHANGE = {"metric_kg_per_km": 0.6, "parent_metric_kg_per_km": 0.6, "parent_certified": False}


@pytest.mark.parametrize(
    ("options", "applies", "basis"),
    [
        ({}, None, None),
        ({"applied": "2020-01-01", "seats": 20}, True, "new-type"),
        ({"applied": "2020-01-01", "propulsion": "propeller"}, True, "new-type"),
        ({"applied": "2020-01-01", "mtom_kg": 60_001}, True, "new-type"),
        ({"applied": "2020-01-01"}, None, None),
        (OLD | {"applied": "2022-12-31", "seats": 19}, False, None),
        ({"applied": "2023-01-01"}, True, "new-type"),
        (OLD, False, None),
        (OLD | {"first_airworthiness": "2028-01-01"}, True, "in-production"),
        (CHANGE, True, "in-production"),
        (CHANGE | SMALL_CHANGE, False, None),
    ],
)
def test_applicability(options, applies, basis):
    summary = co2(**{"mtom_kg": 40_000} | options).summary
    assert (summary["applies"], summary["basis"]) == (applies, basis)


@pytest.mark.parametrize(
    "options",
    [
        {"mtom_kg": 5700},
        {"mtom_kg": 8618, "propulsion": "propeller"},
        {"mtom_kg": 40_000, "exempt": "amphibian"},
        {"mtom_kg": 40_000, "rgf": 0, "sar_km_per_kg": (1, 1, 1)},
    ],
)
def test_aeroplanes_outside_the_standard_get_no_limit(options):
    summary = co2(basis="new-type", **options).summary
    assert (summary["verdict"], summary["limit_kg_per_km"]) == ("not applicable", None)


@pytest.mark.parametrize(
    ("mtom_kg", "certified", "threshold_pct"),
    [
        (5700, True, 1.35),
        (32_850, True, 1.05),
        (60_000, True, 0.75),
        (330_000, True, 0.725),
        (700_000, True, 0.70),
        (60_000, False, 1.5),
    ],
)
def test_derived_version(mtom_kg, certified, threshold_pct):
    def derived(increase_pct, parent_mtom_kg=mtom_kg):
        return co2(
            mtom_kg=mtom_kg,
            metric_kg_per_km=1 + increase_pct / 100,
            parent_metric_kg_per_km=1,
            parent_mtom_kg=parent_mtom_kg,
            parent_certified=certified,
        ).summary["derived_version"]["derived"]

    assert not derived(threshold_pct - 0.001)
    assert derived(threshold_pct) != certified  # CCAR-34 34.1: "more than", but "or more"
    assert derived(threshold_pct + 0.001)
    assert derived(0, mtom_kg - 1) == certified


def test_a_basis_that_the_dates_contradict_is_warned_of():
    result = co2(mtom_kg=80_000, basis="in-production", applied="2024-01-01")
    assert "call for the new-type" in result.warnings[0]


@given(st.floats(5700, 600_000))
def test_limits_rise_with_mass_and_new_types_have_the_lower(mtom_kg):
    new, old = (limit_kg_per_km(mtom_kg, basis) for basis in BASES)
    assert new < old
    assert limit_kg_per_km(mtom_kg * 1.05, "new-type") >= new - 0.001


@pytest.mark.parametrize(
    ("metric", "verdict"),
    [(0.76, "pass"), (0.78, "incomplete"), (0.80, "fail"), (0.2, "incomplete")],
)
def test_no_pass_that_a_missing_date_or_a_wrong_unit_could_undo(metric, verdict):
    """On the plateau, the limits are 0.764 for a new type and 0.797 in production."""
    result = co2(mtom_kg=65_000, metric_kg_per_km=metric, first_airworthiness="2029-01-01")
    assert result.summary["verdict"] == verdict


def test_a_narrow_fail_does_not_show_a_margin_of_zero():
    options = ("--mtom-kg", 65_000, "--basis", "new-type", "--metric-kg-per-km", 0.7641)
    assert "-0.01" in run_command("aircraft", "co2", *options).stdout
