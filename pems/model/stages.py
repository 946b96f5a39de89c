"""The emission stages of machines in use, and what each implies about an engine."""

from typing import Literal, TypeAlias

# Stage 0 is an engine built before its region had limits.
Standard: TypeAlias = Literal[
    "china-0", "china-1", "china-2", "china-3", "china-4",
    "eu-0", "eu-1", "eu-2", "eu-3a", "eu-3b", "eu-4", "eu-5",
    "us-0", "us-1", "us-2", "us-3", "us-4i", "us-4",
]  # fmt: skip

MAY_HAVE_SCR: tuple[Standard, ...] = ("china-4", "eu-3b", "eu-4", "eu-5", "us-4i", "us-4")
# The stages that brought SCR brought oxidation catalysts and particle filters too.
MAY_HAVE_CATALYST: tuple[Standard, ...] = MAY_HAVE_SCR
OFTEN_HAS_EGR: tuple[Standard, ...] = ("china-3", "eu-3a", "us-3", *MAY_HAVE_SCR)
