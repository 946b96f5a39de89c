"""The shares of time in each mode that weight a composite."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pems.analysis.modes.shares import default_shares
from pems.model.errors import InputError, suggest
from pems.model.modes import OPERATING_MODES
from pems.model.notes import Notes
from pems.model.sections.modes import PAPER_MODE_SHARES
from pems.model.wording import some
from pems.vocabulary.machine_types import usual_type

OPERATING = tuple(mode.label for mode in OPERATING_MODES)
PAPER_SHARES = tuple(getattr(PAPER_MODE_SHARES, mode) for mode in OPERATING)

Shares = tuple[float, ...] | None  # idle, moving and working; None is each machine's observed
OneChoice = str | Mapping[str, float]
SharesChoice = OneChoice | Mapping[str, OneChoice]  # for all machines, or by type


def parse_shares(choice: OneChoice) -> Shares:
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


def parse_by_type(choice: SharesChoice | None) -> dict[str | None, Shares]:
    """As in 'forklift: 0.6,0.3,0.1; paper'. Shares with no type, under None, serve the rest."""
    parts: list[tuple[str, Any]] = []
    if isinstance(choice, str):
        parts = [
            (kind, text.strip()) for kind, _, text in (p.rpartition(":") for p in choice.split(";"))
        ]
    elif choice is not None:
        by_type = all(isinstance(value, str | Mapping) for value in choice.values())
        parts = (
            list(choice.items())
            if by_type and choice.keys().isdisjoint(OPERATING)
            else [("", choice)]
        )
    return {usual_type(kind) or None: parse_shares(one) for kind, one in parts}


def shares_of_machines(
    runs: pd.DataFrame, choice: SharesChoice | None, notes: Notes
) -> dict[str, Shares]:
    """By sample: those that are chosen for its type, or else those of its own runs."""
    chosen, kinds = parse_by_type(choice), runs["type"].fillna("unknown")
    for kind in chosen.keys() - {None, *kinds}:
        raise InputError(
            f"No machine of type {kind!r} takes shares. {suggest(str(kind), kinds.unique())}"
        )
    stored = runs["mode_shares"].astype(object).fillna(kinds.map(default_shares))
    shares: dict[str, Shares] = {}
    own: dict[str, set[Shares]] = defaultdict(set)
    for sample, kind, text in zip(runs["sample"], kinds, stored, strict=True):
        if kind in chosen or None in chosen:
            shares[sample] = chosen.get(kind, chosen.get(None))
            continue
        own[kind].add(of_run := parse_shares(text))
        if shares.get(sample, PAPER_SHARES) == PAPER_SHARES:  # a setting outranks the default
            shares[sample] = of_run
    if mixed := [kind for kind, used in own.items() if len(used) > 1]:
        notes.warn(
            "mode_shares_differ",
            f"The runs of one type set different mode shares, and each machine keeps its own: "
            f"{some(mixed)}. Choose one set with --shares.",
            types=mixed,
        )
    if lent := [kind for kind, used in own.items() if PAPER_SHARES in used and kind != "excavator"]:
        text = f"the paper's mode shares, which are those of excavators, serve for {some(lent)}"
        notes.assume("shares_of_excavators", text, types=lent)
    return shares


def describe_by_type(shares: Mapping[str, Shares], types: "pd.Series[str]") -> str:
    """`types` is by sample."""
    used: dict[str, dict[str, None]] = defaultdict(dict)
    for sample, kind in types.fillna("unknown").items():
        used[kind][describe_shares(shares[str(sample)])] = None
    told = {
        kind: next(iter(one)) if len(one) == 1 else "each machine's own"
        for kind, one in used.items()
    }
    if len(set(told.values())) == 1:
        return next(iter(told.values()))
    return "; ".join(f"{kind}: {text}" for kind, text in sorted(told.items()))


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
