import json

import numpy as np
import pandas as pd
import pytest
import tomli_w
from support import ROOT

from pems.api import bench as api
from pems.config.settings import merge_settings

CURVE = ROOT / "examples" / "bench" / "made-up-full-load.csv"


@pytest.fixture(scope="session")
def set_points():
    return {c: api.reference(CURVE, idle_rpm=600, cycle=c).table for c in ("whtc", "whsc")}


class Cell:
    """A test cell whose engine follows the cycle exactly, unless a test makes it stray."""

    def __init__(self, folder, set_points):
        self.folder, self.set_points = folder, set_points

    def frame(self, cycle="whtc", **columns):
        return self.set_points[cycle][["time_s", "rpm", "torque_nm"]].assign(**columns)

    def work_kwh(self, cycle="whtc"):
        """By brute force, on a fine grid."""
        points = self.set_points[cycle]
        fine_s = np.arange(1, len(points), 0.005)
        return np.interp(fine_s, points.time_s, points.power_kw).clip(0).sum() * 0.005 / 3600

    def factors(self, **pollutants):
        pollutants = pollutants or {name: {"factor": 1.0} for name in ("CO", "HC", "NOx", "PM")}
        path = self.folder / "ageing.json"
        path.write_text(json.dumps({"format": 1, "pollutants": pollutants}), encoding="utf-8")
        return path.name

    def write(self, hot_frame: pd.DataFrame, cold_frame=None, **settings):
        base = {"cycle": "whtc", "engine": {"full_load": str(CURVE), "idle_rpm": 600}}
        for name, frame in (("hot", hot_frame), ("cold", cold_frame)):
            if frame is not None:
                frame.to_csv(self.folder / f"{name}.csv", index=False)
                base[name] = {"file": f"{name}.csv"}
        path = self.folder / "test.toml"
        path.write_text(tomli_w.dumps(merge_settings(base, settings)), encoding="utf-8")
        return path

    def evaluate(self, *frames, **settings):
        return api.evaluate(self.write(*frames, **settings)).summary


@pytest.fixture
def cell(tmp_path, set_points):
    return Cell(tmp_path, set_points)
