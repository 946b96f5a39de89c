"""The shares of time in each mode that weight a composite."""

import re
from collections.abc import Mapping

from pems.model.errors import InputError
from pems.model.modes import OPERATING_MODES
from pems.model.sections.modes import PAPER_MODE_SHARES

OPERATING = tuple(mode.label for mode in OPERATING_MODES)
PAPER_SHARES = tuple(getattr(PAPER_MODE_SHARES, mode) for mode in OPERATING)

Shares = tuple[float, ...] | None  # idle, moving and working; None is each machine's observed
SharesChoice = str | Mapping[str, float]


def parse_shares(choice: SharesChoice) -> Shares:
    """'paper', 'observed', 'idle=0.3,moving=0.1,working=0.6', '0.3,0.1,0.6' or a mapping."""
    if choice in ("paper", "observed"):
        return PAPER_SHARES if choice == "paper" else None
    try:
        named = _named(choice) if isinstance(choice, str) else dict(choice)
        shares = [float(named.pop(mode)) for mode in OPERATING]
    except (KeyError, TypeError, ValueError):
        named, shares = {}, []
    if named or not shares:
        raise InputError(
            f"Mode shares {choice!r} are not understood. Use paper, observed, or all three modes, "
            "as in idle=0.3,moving=0.1,working=0.6."
        )
    total = sum(shares)
    if not (min(shares) >= 0 and abs(total - 1) <= 0.011):
        raise InputError(f"Mode shares add up to {total:g}. Give fractions that add up to 1.")
    return tuple(share / total if abs(total - 1) > 1e-9 else share for share in shares)


def describe_shares(shares: Shares) -> str:
    if shares is None:
        return "as observed on each machine"
    text = ", ".join(f"{mode} {share:.3g}" for mode, share in zip(OPERATING, shares, strict=True))
    return f"{text} (the paper's)" if shares == PAPER_SHARES else text


def _named(text: str) -> dict[str, str]:
    parts = re.split(r"\s*,\s*", text.strip().lower())
    if "=" not in text:
        return dict(zip(OPERATING, parts, strict=True))
    return {mode.strip(): share for mode, share in (part.split("=") for part in parts)}
