"""Python's garbage collector, in a process that is ours alone: a command, or a batch's worker."""

import atexit
import gc
from functools import cache

_OBJECTS_BETWEEN_SEARCHES = 100_000


@cache
def collect_seldom() -> None:
    """Its usual searches for cycles take a tenth of a short command, and find almost none.

    Arrays are not affected: they are freed as soon as nothing refers to them.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES, 2, 2)
    atexit.register(gc.freeze)  # spares a last search, of memory that the system takes back anyway
