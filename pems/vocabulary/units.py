"""The unit at the end of a header, however it is joined to the name."""

from functools import cache

from pems.model.units import scales_to, spelling
from pems.vocabulary.labels import key, split_unit


@cache
def unit_keys(target: str) -> dict[str, float]:
    """The `key` of each unit that converts to `target`, with its factor."""
    return {key(unit): scale for unit, scale in scales_to(target).items()}


def scale_in(header: str, name: str, target: str) -> float | None:
    """The factor to `target`, if `header` is `name` followed by a unit that converts to it."""
    stem, unit = split_unit(header)
    for text in (key(header), key(f"{stem} {spelling(unit)}")):
        if text.startswith(key(name)):
            rest = text.removeprefix(key(name))
            # A row of units under `nox_g_per_kwh` makes a header that has its unit twice.
            half = rest[: len(rest) // 2]
            if scale := unit_keys(target).get(half if rest == half * 2 else rest):
                return scale
    return None


# Words that multiply a unit, or a plain number. As `key` spells them.
MULTIPLIERS = {
    **dict.fromkeys(("hundreds", "百"), 1e2),
    **dict.fromkeys(("thousand", "thousands", "1000", "1000s", "000", "000s", "x1000"), 1e3),
    **dict.fromkeys(("k", "kilo", "tsd", "tausend", "milliers", "千"), 1e3),
    **dict.fromkeys(("10000", "x10000", "tenthousand", "tenthousands", "万"), 1e4),
    **dict.fromkeys(("million", "millions", "mio", "百万"), 1e6),
}
