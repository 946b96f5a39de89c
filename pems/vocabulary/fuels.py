"""Fuels, as fleet lists name them."""

import re

from pems.vocabulary.labels import folded

_NOT_DIESEL = re.compile(
    r"(?:battery )?electric|battery|gasoline|petrol|[lc]ng|lpg|纯?电动?|汽油|天然气"
)


def is_other_fuel(text: str) -> bool:
    """Whether the text names a source of power that is not diesel."""
    return bool(_NOT_DIESEL.fullmatch(folded(text)))
