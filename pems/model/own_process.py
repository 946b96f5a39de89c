"""Tuning for a process that is ours alone: a command, or a batch's worker."""

import atexit
import gc
import os
from functools import cache

_OBJECTS_BETWEEN_SEARCHES = 100_000
_LARGE_BLOCK_BYTES = 30_000_000


@cache
def tune_own_process() -> None:
    """Call it before NumPy is loaded."""
    _collect_seldom()
    _keep_freed_memory()
    # Our matrices are small, so further threads would only keep other cores busy with waiting.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"


def _collect_seldom() -> None:
    """Python's usual searches for cycles take a tenth of a short command, and find almost none.

    Arrays are not affected: they are freed as soon as nothing refers to them.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES, 2, 2)
    atexit.register(gc.freeze)  # spares a last search, of memory that the system takes back anyway


def _keep_freed_memory() -> None:
    """glibc returns each freed array to the system, and then faults the next one in page by page.

    Once it has freed one large block, it keeps up to twice that much instead (see mallopt(3)).
    """
    bytes(_LARGE_BLOCK_BYTES)
