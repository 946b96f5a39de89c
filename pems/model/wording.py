"""Words and figures, made fit for a message."""

import re
from collections.abc import Sequence


def some(names: Sequence[str], most: int = 5) -> str:
    """A list short enough for one message."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def printable(text: str) -> str:
    """Without the control characters by which a file could steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def percent(value: float | None) -> str:
    if value is None:
        return "-"
    if 0 < value < 0.05:
        return "<0.1"
    return ">999" if value > 999 else f"{value:.{1 if value < 9.95 else 0}f}"
