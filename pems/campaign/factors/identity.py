"""Which runs are of one machine."""

import numpy as np
import pandas as pd

from pems.campaign.groups import power_band, usual_spelling
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.wording import some
from pems.vocabulary.labels import folded, key

MACHINE = ["machine_id", "type", "power_band", "standard", "rated_power_kw", "simulated"]
_SAME_POWER = 0.1  # gross and net power of one engine differ by less


def assign_machines(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs with one id share a `sample`, and what only some of them say about the machine."""
    ids = runs["machine_id"].astype("string").str.strip()
    ids = ids.where(ids != "")
    keys = ids.map(lambda text: f"id {folded(text)}", na_action="ignore")
    types = runs["type"].map(lambda text: usual_spelling("type", text) or None, na_action="ignore")
    runs = runs.assign(
        sample=keys.astype("string").fillna("run " + runs["run"]) + runs["simulated"].astype(str),
        has_id=ids.notna(),
        machine_id=ids.fillna(runs["run"]),
        type_as_written=runs["type"],
        type=types,
        power_band=runs["rated_power_kw"].map(power_band, na_action="ignore"),
    ).astype(dict.fromkeys(("type", "power_band", "standard"), "string"))
    return runs.fillna(runs.groupby("sample")[MACHINE].transform("first"))


def told_apart(runs: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Runs of one id with clearly different power become machines of their own."""
    _refuse_clashes(runs)
    if nameless := list(runs.index[~runs["has_id"]]):
        notes.warn(
            "runs_without_machine_id",
            f"Runs with no machine id each count as a machine: {some(nameless)}. If any share a "
            "machine, the intervals are too narrow.",
            runs=nameless,
        )
    ordered = runs.astype({"rated_power_kw": float}).sort_values("rated_power_kw")
    rise = np.log(ordered["rated_power_kw"]).groupby(ordered["sample"]).diff()
    engine = (rise > np.log1p(_SAME_POWER)).groupby(ordered["sample"]).cumsum().reindex(runs.index)
    for sample in runs.loc[engine > 0, "sample"].unique():
        _warn_of_two(runs[runs["sample"] == sample], "rated_power_kw", "two", notes)
    runs = runs.assign(
        sample=runs["sample"].where(engine == 0, runs["sample"] + engine.astype(str))
    )
    for column in ("model", "model_year"):
        spelt = runs[column].map(lambda value: key(str(value)), na_action="ignore")
        kinds = spelt.groupby(runs["sample"]).nunique()
        for sample in kinds.index[kinds > 1]:
            _warn_of_two(runs[runs["sample"] == sample], column, "one", notes)
    return runs


def _told(runs: pd.DataFrame, column: str) -> str:
    values = runs[column].dropna().drop_duplicates()
    shown = values.map("{:g}".format) if values.dtype.kind == "f" else values
    told = " and ".join(f"{value} in {run}" for run, value in shown.items())
    return f"Machine {runs['machine_id'].iloc[0]!r} has {column} {told}."


def _refuse_clashes(runs: pd.DataFrame) -> None:
    for column in ("type", "power_band", "standard"):
        kinds = runs.groupby("sample")[column].nunique()
        if (kinds > 1).any():
            raise InputError(
                f"{_told(runs[runs['sample'] == kinds.idxmax()], column)} Correct [machine] in "
                "those runs, or give different machines different ids."
            )


def _warn_of_two(runs: pd.DataFrame, column: str, counted: str, notes: Notes) -> None:
    how = "as one machine" if counted == "one" else "as different machines"
    notes.warn(
        "one_id_two_machines",
        f"{_told(runs, column)} They are counted {how}. Correct [machine] in those runs, or give "
        "different machines different ids.",
        runs=list(runs.index),
    )
