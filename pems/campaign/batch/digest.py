"""Sentences about many runs that stay short."""

import re
from collections import defaultdict
from collections.abc import Iterable

from pems.campaign.batch.store import RUNS
from pems.model.wording import some

MOST_KINDS = 8


def digest_warnings(said: Iterable[tuple[str, str]], run_count: int) -> list[str]:
    """From (run, warning): one sentence for all those that differ only in their figures."""
    kinds: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for run, warning in said:
        kinds[re.sub(r"\(.*?\)|(?<![\w.])\d[\d.]*", "", warning)].append((run, warning))
    lines = []
    for alike in sorted(kinds.values(), key=len, reverse=True)[:MOST_KINDS]:
        runs = list(dict.fromkeys(run for run, _ in alike))
        first, warning = alike[0]
        if any(other != warning for _, other in alike):
            others = some(runs[1:], 3) or f"{len(alike) - 1} more in that run"
            lines.append(f"{first}: {warning} Likewise {others}.")
        else:
            lines.append(warning if len(runs) == run_count else f"{some(runs, 3)}: {warning}")
    if len(kinds) > MOST_KINDS:
        lines.append(f"{len(kinds) - MOST_KINDS} more kinds of warning are in {RUNS}.")
    return lines
