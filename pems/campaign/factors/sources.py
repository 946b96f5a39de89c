"""Where factors come from: a batch, the paper, an official table or a table of the user's."""

import os
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pems.campaign.batch import store
from pems.campaign.factors.measured import measured_samples
from pems.campaign.factors.official.rates import FactorTable
from pems.campaign.factors.official.tables import OFFICIAL
from pems.campaign.factors.own_table import read_own_table
from pems.campaign.factors.paper import PAPER, paper_samples
from pems.campaign.factors.samples import Filters, Samples
from pems.campaign.factors.shares import SharesChoice
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.tables.frames import table_of_frame

Source = str | os.PathLike[str] | pd.DataFrame


def load_samples(
    source: str | os.PathLike[str],
    shares: SharesChoice | None,
    filters: Filters,
    notes: Notes,
    *,
    skip_unreliable: bool = False,
) -> Samples:
    if source != PAPER:
        if source in OFFICIAL or _is_own_table(Path(source)):
            raise InputError(
                f"{source}: this is a table of factors, and not measurements. Name the output "
                "folder of `pems batch`, or `paper`. A table serves `pems inventory`."
            )
        return measured_samples(
            Path(source), shares, filters, notes, skip_unreliable=skip_unreliable
        )
    _warn_of_namesake(PAPER, notes)
    return paper_samples(shares, notes).where(filters)


def load_source(
    source: Source,
    shares: SharesChoice | None,
    filters: Filters,
    notes: Notes,
    *,
    skip_unreliable: bool = False,
) -> Samples | FactorTable:
    """`shares` and `filters` are for measurements alone."""
    if isinstance(source, pd.DataFrame):
        return read_own_table(table_of_frame(source, "factors"), notes)
    if isinstance(source, str) and source.lower() in OFFICIAL:
        _warn_of_namesake(source, notes)
        return OFFICIAL[source.lower()]
    if source != PAPER and not Path(source).exists():
        raise InputError(
            f"{source}: no such folder or file. Name the output folder of `pems batch`, a table "
            f"of factors, or built-in factors. {suggest(str(source), (PAPER, *OFFICIAL))}"
        )
    if source != PAPER and _is_own_table(Path(source)):
        return read_own_table(Path(source), notes)
    return load_samples(source, shares, filters, notes, skip_unreliable=skip_unreliable)


def _is_own_table(path: Path) -> bool:
    if not path.is_file() or path.name == store.FACTORS:
        return False
    try:
        return "run" not in pq.read_schema(path).names
    except (pa.ArrowException, OSError):
        return path.suffix.lower() != ".parquet"


def _warn_of_namesake(name: str, notes: Notes) -> None:
    if Path(name, store.FACTORS).is_file():
        notes.warn(
            "paper_or_folder",
            f"These are the published factors. For the folder of that name, write ./{name}.",
        )
