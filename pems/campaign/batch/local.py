"""Do jobs on this computer's cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from types import ModuleType

from pems.campaign.batch.jobs import Job, Outcome, do_job, worker_died
from pems.model.own_process import tune_own_process

_MOST_WORKERS_ON_WINDOWS = 61


def core_count() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))  # a cluster's job may own only some of the cores
    return min(os.cpu_count() or 1, _MOST_WORKERS_ON_WINDOWS)


def do_locally(jobs: Sequence[Job], workers: int) -> Generator[Outcome, None, None]:
    """Outcomes as they come. One worker means this process, which a debugger can follow."""
    if workers == 1:
        yield from map(do_job, jobs)
        return
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    waiting = deque(jobs)
    while waiting:
        # A death takes the whole pool down, so each job in hand is tried again on its own.
        for suspect in (yield from _until_a_death(waiting, min(workers, len(waiting)))):
            if (yield from _until_a_death(deque([suspect]), 1)):
                yield worker_died(suspect)


def _until_a_death(waiting: deque[Job], workers: int) -> Generator[Outcome, None, list[Job]]:
    """Returns the jobs that were in hand when a worker died, if one did."""
    in_hand: dict[Future[Outcome], Job] = {}
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        while waiting or in_hand:
            while waiting and len(in_hand) < 2 * workers:
                with _without_main_script():
                    future = pool.submit(do_job, waiting[0])
                in_hand[future] = waiting.popleft()
            for future in wait(in_hand, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del in_hand[future]
    except BrokenProcessPool:
        pass
    finally:
        pool.shutdown(cancel_futures=True)
    return list(in_hand.values())


@contextmanager
def _without_main_script() -> Iterator[None]:
    """A spawned worker would run the caller's script again, unless that has a `__main__` guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    tune_own_process()
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
