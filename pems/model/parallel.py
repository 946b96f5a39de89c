"""Work on long arrays, side by side. NumPy and Arrow let other threads run while they compute."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS = 2  # each holds its own temporary arrays, so more would cost memory
_MANY_VALUES = 500_000


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], *, size: int
) -> Generator[Result, None, None]:
    """As `map`, in the same order, with only a few results waiting at any time.

    `size` is about how many values there are to work on in all. For few, threads gain nothing.
    """
    if size < _MANY_VALUES:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(THREADS) as pool:
        waiting = deque[Future[Result]]()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * THREADS:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
