"""The quick ways of the analysis against the plain ones."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from pems.analysis.series.track import Track
from pems.model.sections.stream import SourceSettings
from pems.signal.arrays import episode_mask, sums_between
from pems.signal.correlation import Correlator

STRETCHES = st.lists(st.tuples(st.integers(-5, 35), st.integers(0, 9)), max_size=8)


@given(STRETCHES, st.sampled_from([1, 120]))
def test_masks_and_sums_of_stretches(stretches, repeats):
    starts = np.array([start for start, _ in stretches] * repeats, np.int64)
    stops = starts + np.array([length for _, length in stretches] * repeats, np.int64)
    inside = (starts[:, None] <= np.arange(30)) & (np.arange(30) < stops[:, None])
    assert np.array_equal(episode_mask(starts, stops, 30), inside.any(axis=0))
    marked = np.arange(30) % 3 == 0
    assert np.array_equal(sums_between(marked, starts, stops), (inside & marked).sum(axis=1))


@given(st.integers(-30, 30), st.integers(1, 30), st.booleans())
def test_a_shifted_channel_is_missing_past_its_ends(delay_s, count, broken):
    own = np.delete(np.arange(100, 112), [4] if broken else [])
    track = Track("gas", SourceSettings(), own, {"rpm": own.astype(float)}, {}, None)
    wanted = np.arange(95, 95 + count)
    expected = np.where(np.isin(wanted + delay_s, own), wanted + delay_s, np.nan)
    assert np.array_equal(track.values_at("rpm", wanted, delay_s), expected, equal_nan=True)


@pytest.mark.parametrize(("size", "reach_s"), [(100, 300), (232, 12), (233, 12), (9000, 300)])
def test_correlating_in_blocks_loses_nothing_at_their_edges(size, reach_s):
    predictor = np.random.default_rng(1).normal(size=size)
    signal = np.append(np.zeros(7), predictor[:-7])
    match = Correlator([predictor], reach_s).match(signal)
    assert match.delay_s == pytest.approx(7, abs=0.05)
    assert match.fit == pytest.approx(min(signal @ signal / (predictor @ predictor), 0.999), 1e-4)


def test_a_batch_without_reports_does_not_load_pandas(tmp_path):
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs/a.parquet").write_bytes(
        (ROOT / "sample_runs/simulated-1.parquet").read_bytes()
    )
    code = (
        "import sys; from pems.api.batch import batch;"
        "print(batch(*sys.argv[1:], jobs=1, report=False).broken, 'pandas' in sys.modules)"
    )
    command = [sys.executable, "-c", code, tmp_path / "runs", tmp_path / "out"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "{} False\n"
