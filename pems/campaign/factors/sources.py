"""Where factors come from: one batch or the paper, never both."""

import os
from pathlib import Path

from pems.campaign.batch import store
from pems.campaign.factors.measured import measured_samples
from pems.campaign.factors.paper import PAPER, paper_samples
from pems.campaign.factors.samples import Filters, Samples
from pems.campaign.factors.shares import SharesChoice
from pems.model.notes import Notes


def load_samples(
    source: str | os.PathLike[str],
    shares: SharesChoice | None,
    filters: Filters,
    notes: Notes,
    *,
    skip_unreliable: bool = False,
) -> Samples:
    if source != PAPER:
        return measured_samples(
            Path(source), shares, filters, notes, skip_unreliable=skip_unreliable
        )
    if Path(PAPER, store.FACTORS).is_file():
        notes.warn(
            "paper_or_folder",
            "These are the published factors. For the folder of that name, write ./paper.",
        )
    return paper_samples(shares, notes).where(filters)
