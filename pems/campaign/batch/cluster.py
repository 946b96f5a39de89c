"""Do jobs on a Dask cluster whose workers share a disk with this computer."""

import logging
import os
import pkgutil
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pems.campaign.batch.jobs import Job, Outcome, describe, do_job, worker_died
from pems.model.errors import InputError
from pems.model.version import __version__

CONNECT_TIMEOUT_S = 10
WORKER_TIMEOUT_S = 60


@contextmanager
def connect(address: str, root: Path) -> Iterator[Any]:
    """A client of a scheduler whose workers can process the runs in `root`."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install pems with its cluster extra: pip install ".[cluster]"'
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from None
    # Dask logs a traceback for a lost scheduler, which is reported below in words.
    log = logging.getLogger("distributed.client")
    log.addFilter(_has_no_traceback)
    try:
        try:
            client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(
                f"{address}: the scheduler has no workers. Start some with `dask worker {address}`."
            ) from None
        _check_workers(client, root)
        yield client
    finally:
        client.close()
        log.removeFilter(_has_no_traceback)


def _check_workers(client: Any, root: Path) -> None:
    """With functions of the standard library, which a worker has whatever its `pems`."""
    versions = client.run(pkgutil.resolve_name, "pems:__version__", on_error="return")
    for worker, version in versions.items():
        if version != __version__:
            has = f"pems {version}" if isinstance(version, str) else "no pems"
            raise InputError(f"The worker {worker} has {has}. Install {__version__} on every one.")
    for worker, seen in client.run(os.path.isdir, str(root.absolute())).items():
        if not seen:
            raise InputError(
                f"{root}: the worker {worker} cannot see this folder. Put the runs on a shared "
                "disk, under the same path everywhere."
            )


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


def do_on_cluster(jobs: Sequence[Job], client: Any) -> Generator[Outcome, None, None]:
    """Outcomes as they come. The scheduler gives a dead worker's jobs to the others."""
    import distributed

    dask: Any = distributed
    futures = {client.submit(do_job, job, pure=False): job for job in jobs}
    for future in dask.as_completed(list(futures), loop=client.loop):
        job = futures.pop(future)
        try:
            outcome = future.result()
        except dask.KilledWorker:
            outcome = worker_died(job)
        except CancelledError:
            raise InputError(
                "The scheduler was lost. Finished runs are kept: run the batch again to resume."
            ) from None
        except Exception as error:  # such as a worker that has no pems
            outcome = Outcome(job.name, describe(error))
        future.release()  # or its worker's death would have it done again
        yield outcome
